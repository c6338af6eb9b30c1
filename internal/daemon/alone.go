package daemon

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/streamd/streamd/ingest"
)

// runAlone is the loop of a daemon that has the stream to itself.
func (d *Daemon) runAlone(ctx context.Context) error {
	k := d.newKeeper(d.restored, d.folder)
	k.resume()
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	wg.Go(func() { d.commitOffsets(ctx, k.saved) })

	from := k.state.Positions
	c := d.startConsumer(ctx, k.state.Engine.NewFolder(), func(ctx context.Context, out chan<- *ingest.Batch) error {
		return d.kafka.Run(ctx, from, out)
	})
	timer := time.NewTimer(d.config.Interval)
	defer timer.Stop()
	if k.due() {
		timer.Reset(0)
	}
	for {
		select {
		case <-timer.C:
		case <-c.urgent:
		case <-c.done:
			return d.stopAlone(k, c)
		}
		started := time.Now()
		if err := k.merge(c.cut()); err != nil {
			return err
		}
		k.update(ctx, c.follow)
		timer.Reset(d.rest(started))
	}
}

// rest returns the time to the next update. However short the interval, a third of the time is left to the fold alone.
func (d *Daemon) rest(started time.Time) time.Duration {
	took := time.Since(started)
	return max(d.config.Interval-took, took/2)
}

func explainGap(err error) error {
	if errors.As(err, new(ingest.Gap)) {
		return fmt.Errorf("%w; start with --kafka-on-gap continue to go on from what the broker has", err)
	}
	return err
}

// stopAlone saves what has been folded. It does not solve: the next start does.
func (d *Daemon) stopAlone(k *keeper, c *consumer) error {
	err := explainGap(c.err)
	if err := k.merge(c.cut()); err != nil {
		return err
	}
	if failed := k.save(); failed != nil {
		return errors.Join(err, fmt.Errorf("the last snapshot failed, so the next start reads on from the one before: %w", failed))
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	d.commit(ctx, k.state.Positions)
	d.log.Info().Uint64("seq", k.state.Seq).Uint64("consumed", k.state.Documents.Consumed).Msg("stopped")
	return err
}
