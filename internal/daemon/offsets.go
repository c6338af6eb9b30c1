package daemon

import (
	"context"
	"fmt"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/health"
)

// commitRetryDelay is the wait after a failed commit. A shorter one corrects lag
// monitors sooner, and sends more requests to a broker that is in trouble.
const commitRetryDelay = 5 * time.Second

// offsetCommitter commits positions to a Kafka consumer group. They are for lag monitors, and are never read back.
type offsetCommitter struct {
	kafka    *ingest.Kafka
	group    string // empty if nothing is to be committed
	warnings *health.Tracker
}

// run commits the positions of each snapshot until the context ends. It has its
// own goroutine, so that a slow broker does not delay the updater.
func (o offsetCommitter) run(ctx context.Context, saved <-chan ingest.Positions) {
	var (
		positions ingest.Positions
		retry     <-chan time.Time
	)
	for {
		select {
		case <-ctx.Done():
			return
		case positions = <-saved:
		case <-retry:
		}
		retry = nil
		if ok := o.commit(ctx, positions); !ok {
			retry = time.After(commitRetryDelay)
		}
	}
}

// commit tries once, and reports whether it succeeded.
func (o offsetCommitter) commit(ctx context.Context, positions ingest.Positions) bool {
	if o.group == "" {
		return true
	}
	err := o.kafka.Commit(ctx, o.group, positions)
	// The source already reports an outage of Kafka, so that is not reported again here.
	if ctx.Err() == nil && (err == nil || o.kafka.Health() == nil) {
		o.warnings.Report("commit", health.Wrap(fmt.Sprintf("committing offsets to group %q, which only lag monitors read", o.group), err))
	}
	return err == nil
}
