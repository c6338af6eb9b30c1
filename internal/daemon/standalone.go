package daemon

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/snapshot"
)

// lastCommitTimeout is how long a stopping daemon tries to commit its offsets.
// Waiting longer delays the exit; giving up leaves lag monitors slightly behind.
const lastCommitTimeout = time.Second

// runStandalone runs a daemon that is not part of a cluster. The calling goroutine becomes the updater.
func (d *Daemon) runStandalone(ctx context.Context) error {
	u := newUpdater(d.updaterOptions(), d.restored, d.writeToFolder)
	u.resume()
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	offsets := d.offsetCommitter()
	wg.Go(func() { offsets.run(ctx, u.saved) })

	kafka, from := d.kafka, u.state.Positions
	c := startConsumer(ctx, d.consumerOptions(), u.driver, func(ctx context.Context, out chan<- *ingest.Batch) error {
		return kafka.Run(ctx, from, out)
	})
	if err := updateUntilDone(ctx, u, c); err != nil {
		return err
	}

	// Save what has been folded. Solving it is left to the next start.
	if err := u.merge(c.cut()); err != nil {
		return err
	}
	if err := u.saveWhole(); err != nil {
		return errors.Join(c.err, fmt.Errorf("the last snapshot failed, so the next start reads on from the one before: %w", err))
	}
	stopping, stop := context.WithTimeout(context.Background(), lastCommitTimeout)
	defer stop()
	offsets.commit(stopping, u.state.Positions)
	d.log.Info().Uint64("seq", u.state.Seq).Uint64("consumed", u.state.Documents.Consumed).Msg("stopped")
	return c.err
}

// writeToFolder is the [writeFunc] of a daemon that has a data folder.
func (d *Daemon) writeToFolder(s *snapshot.Snapshot, u *snapshot.Update) (int64, error) {
	if u == nil {
		return d.folder.Save(s)
	}
	return d.folder.Append(s, *u)
}

// updateUntilDone updates the model each interval, or sooner if the consumer asks, until the consumer stops.
func updateUntilDone(ctx context.Context, u *updater, c *consumer) error {
	timer := time.NewTimer(u.interval)
	defer timer.Stop()
	if u.solveIsDue() {
		timer.Reset(0)
	}
	for {
		select {
		case <-timer.C:
		case <-c.urgent:
		case <-c.done:
			return nil
		}
		started := time.Now()
		if err := u.merge(c.cut()); err != nil {
			return err
		}
		u.solve(ctx)
		if ctx.Err() == nil {
			_ = u.save() // The status shows a failure, and the next update tries again.
		}
		timer.Reset(u.delay(started))
	}
}
