package daemon

import (
	"context"
	"fmt"
	"time"

	"github.com/streamd/streamd/ingest"
)

// commitOffsets commits the positions of each snapshot, off the keeper's path.
func (d *Daemon) commitOffsets(ctx context.Context, saved <-chan ingest.Positions) {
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
		if retry = nil; !d.commit(ctx, positions) {
			retry = time.After(5 * time.Second)
		}
	}
}

func (d *Daemon) commit(ctx context.Context, positions ingest.Positions) bool {
	group := d.config.Kafka.Group
	if group == "" {
		return true
	}
	err := wrap(fmt.Sprintf("committing offsets to group %q, which only lag monitors read", group), d.kafka.Commit(ctx, group, positions))
	if ctx.Err() == nil && (err == nil || d.kafka.Health() == nil) { // an outage is reported once, by the source
		d.board.minor.Report("commit", err)
	}
	return err == nil
}
