package daemon

import (
	"fmt"
	"sync"
	"time"
)

// unreadAfter is how long some partitions may belong to no instance. It outlasts the
// rebalance after an instance dies. A longer time reports a lasting gap later.
const unreadAfter = 20 * time.Second

// coverage finds the partitions that no instance of a cluster reads, as when
// another program has joined its consumer group. It is safe for concurrent use.
type coverage struct {
	mu    sync.Mutex
	since time.Time // when partitions were first found unread, or zero if none is
}

// check takes the number of partitions that no instance reports, and returns an error once that has lasted.
func (c *coverage) check(unread int, now time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case unread <= 0:
		c.since = time.Time{}
	case c.since.IsZero():
		c.since = now
	case now.Sub(c.since) > unreadAfter:
		return fmt.Errorf("no instance reads %d of the partitions: check that every instance reaches NATS, and that no other program uses --kafka-group", unread)
	}
	return nil
}
