package daemon

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/online"
)

const (
	// queuedBatches is how many batches may wait for the consumer. More keep it
	// busy through a slow fetch, and take more memory.
	queuedBatches = 2
	// groupRecords is the size below which a batch is folded together with
	// those that wait. Larger groups fold faster, and delay a cut for longer.
	groupRecords = 2048
)

// accumulator sums documents into a delta. See [online.Driver] for the methods.
type accumulator interface {
	Fold([]online.Document)
	Paused() <-chan struct{}
	Cut() *online.Delta
}

// progress describes the records that went into a delta.
type progress struct {
	counts    ingest.Counts
	positions ingest.Positions // of the partitions that moved
	gaps      []ingest.Gap
}

// consumerOptions is all that a consumer is handed, besides its source and its accumulator.
type consumerOptions struct {
	parse   ingest.ParseOptions
	workers int
	// saveStart is set if the first offsets depend on when the daemon starts.
	// They must then be saved soon, or a restart would choose later ones.
	saveStart bool
	// countRecords is set if records count in the status as soon as they are
	// read. In a cluster they count only once the leader has accepted them.
	countRecords bool

	deadLetters *ingest.DeadLetters // nil without a dead-letter topic
	documents   *documentPublisher  // nil unless each document's topics are published
	status      *status
	log         zerolog.Logger
}

// consumer is the goroutine that parses and folds the batches of a source.
type consumer struct {
	consumerOptions
	urgent   chan struct{} // asks for a cut before the interval has passed
	requests chan func()
	done     chan struct{}
	err      error // why the source failed; to be read only after done is closed

	accumulator accumulator
	intake      *intake.Intake
	rejects     *rejectMonitor
	times       *timeMonitor
	progress    progress // since the last cut
}

// startConsumer starts a consumer that runs until the context ends or the source fails.
func startConsumer(ctx context.Context, o consumerOptions, into accumulator, source func(context.Context, chan<- *ingest.Batch) error) *consumer {
	in := intake.New(o.parse, o.workers)
	c := &consumer{
		consumerOptions: o, urgent: make(chan struct{}, 1), requests: make(chan func()), done: make(chan struct{}),
		accumulator: into, intake: in, rejects: newRejectMonitor(in.Explain, o.status.warnings, o.log),
		times: &timeMonitor{explain: in.ExplainTime, warnings: o.status.warnings, log: o.log},
	}
	go func() {
		defer close(c.done)
		ctx, cancel := context.WithCancel(ctx)
		batches := make(chan *ingest.Batch, queuedBatches)
		var wg sync.WaitGroup
		wg.Go(func() {
			defer cancel()
			c.err = explainGap(source(ctx, batches))
		})
		c.run(ctx, batches)
		wg.Wait()
	}()
	return c
}

// explainGap adds the remedy to an error that is about a gap in the offsets.
func explainGap(err error) error {
	if errors.As(err, new(ingest.Gap)) {
		return fmt.Errorf("%w; start with --kafka-on-gap continue to go on from what the broker has", err)
	}
	return err
}

func (c *consumer) run(ctx context.Context, batches <-chan *ingest.Batch) {
	var group []*ingest.Batch
	for {
		incoming, resumed := batches, c.accumulator.Paused()
		if resumed != nil {
			incoming = nil
			c.requestCut()
		}
		select {
		case <-ctx.Done():
			return
		case <-resumed:
		case request := <-c.requests:
			request()
		case b := <-incoming:
			group = append(group[:0], b)
			for n := len(b.Records); n < groupRecords && len(group) <= queuedBatches && len(batches) > 0; n += len(b.Records) {
				b = <-batches
				group = append(group, b)
			}
			c.fold(ctx, group)
		}
	}
}

func (c *consumer) requestCut() {
	select {
	case c.urgent <- struct{}{}:
	default:
	}
}

// fold parses and folds the batches, notes their positions, and releases them.
func (c *consumer) fold(ctx context.Context, batches []*ingest.Batch) {
	docs, rejected := c.intake.Parse(batches...)
	counts := c.intake.Counts
	c.intake.Counts, c.progress.counts = ingest.Counts{}, c.progress.counts.Plus(counts)
	c.accumulator.Fold(docs)
	c.rejects.observe(counts, rejected)
	c.times.observe(counts)
	if c.deadLetters != nil && len(rejected) > 0 {
		// Waiting here ensures that they are sent before any snapshot holds their offsets.
		c.status.addDeadLetters(uint64(len(rejected)), c.deadLetters.Send(context.WithoutCancel(ctx), rejected))
	}
	if c.documents != nil {
		c.documents.publish(docs, c.intake.Accepted())
	}
	for _, b := range batches {
		c.progress.positions.Set(b.Positions...)
		for _, gap := range b.Gaps {
			c.log.Error().Int64("missed", gap.Missed()).Int64("going_on_at", gap.To).Msg(gap.Error())
			c.progress.gaps = append(c.progress.gaps, gap)
		}
		if len(b.Gaps) > 0 || c.saveStart && isStart(b) {
			c.requestCut()
		}
		b.Release()
	}
	if c.countRecords {
		c.status.addCounts(counts)
	}
}

// isStart reports whether a batch only gives the positions at which reading begins.
func isStart(b *ingest.Batch) bool {
	return len(b.Records) == 0 && len(b.Positions) > 0 && b.Positions[0].First == ingest.Mark{}
}

// do runs f on the consumer's goroutine between two batches, and waits for it.
// If the consumer has stopped, f runs on the caller's goroutine.
func (c *consumer) do(f func()) {
	finished := make(chan struct{})
	select {
	case c.requests <- func() { f(); close(finished) }:
		<-finished
	case <-c.done:
		f()
	}
}

// cut returns what has been folded since the last cut, and the progress that exactly those records made.
func (c *consumer) cut() (delta *online.Delta, p progress) {
	c.do(func() {
		started := time.Now()
		p, c.progress = c.progress, progress{}
		delta = c.accumulator.Cut()
		c.status.notePause(time.Since(started))
	})
	return delta, p
}
