package daemon

import (
	"context"
	"sync"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// Batches that wait are folded together, up to so many, or so many records.
const queuedBatches, foldRecords = 2, 4096

// cut is all that a consumer has taken in since the cut before.
type cut struct {
	delta     *online.Delta
	counts    ingest.Counts
	positions ingest.Positions // of the partitions that moved
	gaps      []ingest.Gap
}

// consumer folds the batches of a source.
type consumer struct {
	*Daemon
	urgent   chan struct{} // asks for an update ahead of the interval
	requests chan func()
	done     chan struct{}
	err      error // of the source, once done

	folder  *online.Folder
	intake  *intake.Intake
	rejects rejectWatch
	pending cut
}

// startConsumer folds until the context ends or the source fails.
func (d *Daemon) startConsumer(ctx context.Context, folder *online.Folder, source func(context.Context, chan<- *ingest.Batch) error) *consumer {
	c := &consumer{
		Daemon: d, urgent: make(chan struct{}, 1), requests: make(chan func()), done: make(chan struct{}),
		folder: folder, intake: intake.New(d.config.Parse, d.config.Model.Workers),
	}
	go func() {
		defer close(c.done)
		ctx, cancel := context.WithCancel(ctx)
		batches := make(chan *ingest.Batch, queuedBatches)
		var wg sync.WaitGroup
		wg.Go(func() {
			defer cancel()
			c.err = source(ctx, batches)
		})
		c.run(ctx, batches)
		wg.Wait()
	}()
	return c
}

func (c *consumer) run(ctx context.Context, batches <-chan *ingest.Batch) {
	var group []*ingest.Batch
	for {
		incoming := batches
		if c.folder.Waiting() {
			incoming = nil
			c.hurry()
		}
		select {
		case <-ctx.Done():
			return
		case request := <-c.requests:
			request()
		case b := <-incoming:
			group = append(group[:0], b)
			for n := len(b.Records); n < foldRecords/2 && len(group) <= queuedBatches && len(batches) > 0; n += len(b.Records) {
				b = <-batches
				group = append(group, b)
			}
			c.take(ctx, group)
		}
	}
}

func (c *consumer) hurry() {
	select {
	case c.urgent <- struct{}{}:
	default:
	}
}

func (c *consumer) take(ctx context.Context, batches []*ingest.Batch) {
	docs, rejected := c.intake.Parse(batches...)
	counts := c.intake.Counts
	c.intake.Counts, c.pending.counts = ingest.Counts{}, c.pending.counts.Plus(counts)
	c.folder.Fold(docs)
	c.reject(ctx, counts, rejected)
	if c.config.PublishDocuments {
		c.publishDocuments(docs, c.intake.Accepted())
	}
	for _, b := range batches {
		c.pending.positions.Set(b.Positions...)
		for _, gap := range b.Gaps {
			c.log.Error().Int64("missed", gap.Missed()).Int64("going_on_at", gap.To).Msg(gap.Error())
			c.pending.gaps = append(c.pending.gaps, gap)
		}
		// A start at the latest offset must be saved soon, or a restart would choose a later one.
		if len(b.Gaps) > 0 || len(b.Records) == 0 && c.config.Kafka.Start != "earliest" && unread(b.Positions) {
			c.hurry()
		}
		b.Release()
	}
	if !c.config.Cluster { // where only what the leader accepts counts
		c.board.consumed(counts)
	}
}

func unread(positions []ingest.Position) bool {
	return len(positions) > 0 && positions[0].First == ingest.Mark{}
}

// reject reports rejected records, and passes them on before any snapshot can hold their offsets.
func (c *consumer) reject(ctx context.Context, counts ingest.Counts, rejected []ingest.Rejection) {
	c.rejects.observe(c, counts, rejected)
	if c.deadLetters == nil || len(rejected) == 0 {
		return
	}
	err := c.deadLetters.Send(context.WithoutCancel(ctx), rejected)
	c.board.deadLetters(uint64(len(rejected)), err == nil)
	c.board.minor.Report("dead letters", wrap("rejected records are counted but not passed on", err))
}

// do runs f between two batches, or at once if the consumer has ended.
func (c *consumer) do(f func()) {
	finished := make(chan struct{})
	select {
	case c.requests <- func() { f(); close(finished) }:
		<-finished
	case <-c.done:
		f()
	}
}

func (c *consumer) cut() (taken cut) {
	c.do(func() {
		started := time.Now()
		taken, c.pending = c.pending, cut{}
		taken.delta = c.folder.Cut()
		c.board.edit(func(s *message.Status) {
			s.Model.PauseSeconds = max(s.Model.PauseSeconds, time.Since(started).Seconds())
		})
	})
	return taken
}

func (c *consumer) follow(b online.Basis) { c.do(func() { c.folder.Follow(b) }) }
