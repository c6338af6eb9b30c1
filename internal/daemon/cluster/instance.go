package cluster

import (
	"context"
	"os"
	"regexp"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nuid"
	"github.com/rs/zerolog"

	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

const (
	// An instance polls NATS pollsPerInterval times in an interval, but waits
	// between minPoll and maxPoll. Polling more often notices a new state
	// sooner, and sends more requests.
	pollsPerInterval = 4
	minPoll          = 25 * time.Millisecond
	maxPoll          = time.Second

	// leaveTimeout is how long a stopping instance tries to release its lease.
	// Waiting longer delays the exit; giving up makes the others wait for LeaseTime.
	leaveTimeout = time.Second

	// idSuffixLength is how many random characters tell apart the instances on
	// one host. More make a collision rarer, and the id harder to read.
	idSuffixLength = 8
)

// Options are the settings of an instance.
type Options struct {
	Prefix   string            // of the buckets' names
	Interval time.Duration     // between two deltas of one worker
	Model    online.Options    // with which states are loaded
	Settings map[string]string // that all instances must agree on, by flag name
	Log      zerolog.Logger

	Placement publish.Placement // of the buckets
}

// Run takes part in a cluster until the context ends. It retries whatever
// fails, and returns an error only if retrying cannot help.
func Run(ctx context.Context, conn *nats.Conn, o Options, host Host) error {
	id, poll := newID(), min(maxPoll, max(o.Interval/pollsPerInterval, minPoll))
	host.Status.SetCluster(message.ClusterStatus{Instance: id, Instances: []message.Instance{}})
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	retry := retrier{health: host.Health, fail: fail}

	var current *replica
	joining := rollback{log: o.Log}
	host.Health.Expect(joinTask)
	retry.until(ctx, joinTask, poll, func(ctx context.Context) (done bool, err error) {
		if !conn.IsConnected() {
			return false, nil // The connection reports its own outage.
		}
		current, err = join(ctx, conn, o, host.FirstState, host.Status.SetState)
		if current != nil {
			err = joining.check(ctx, current.states, err)
		}
		return err == nil, err
	})
	if ctx.Err() != nil {
		return fatalCause(ctx)
	}
	o.Log.Info().Str("instance", id).Uint64("seq", current.state.Seq).Msg("joined the cluster")
	store := current.states.store
	host.Fence(store.newestSeq)
	if host.Opened != nil {
		host.Opened(store.streams())
	}

	partitions := &assignment{log: o.Log}
	h := &heartbeat{id: id, store: store, status: host.Status, lag: host.Source.Lag, assigned: partitions.get}
	l := &leader{
		states: current.states, newUpdater: host.NewUpdater, holdsLease: h.holdsLease, merged: h.setMergeSeconds,
		health: host.Health, warnings: host.Warnings, log: o.Log,
	}
	w := &worker{
		store: store, replica: current, source: host.Source, assigned: partitions.get, submitted: h.setDeltaBytes,
		interval: o.Interval, poll: poll, health: host.Health,
	}
	leading, working := rollback{log: o.Log}, rollback{log: o.Log}
	var wg sync.WaitGroup
	wg.Go(func() { retry.forever(ctx, leaseTask, heartbeatInterval, h.send) })
	wg.Go(func() { retry.forever(ctx, leaderTask, poll, leading.around(current.states, l.lead)) })
	wg.Go(func() { retry.forever(ctx, workerTask, poll, working.around(current.states, w.work)) })
	if err := host.Source.Share(ctx, partitions.set); err != nil {
		fail(fatalError{err})
	}
	wg.Wait()

	leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaveTimeout)
	defer cancel()
	_ = store.leave(leaving, id) // If this fails, the lease and the report expire.
	return fatalCause(ctx)
}

// notInKey matches the characters that cannot be part of a token in a NATS key.
var notInKey = regexp.MustCompile(`[^\w-]`)

func newID() string {
	host, _ := os.Hostname() // The id is unique without it.
	return notInKey.ReplaceAllString(host, "-") + "-" + nuid.Next()[:idSuffixLength]
}
