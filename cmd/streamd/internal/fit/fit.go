// Package fit reads a finite source in one pass, for the commands that work on files. It must
// not know about flags, output formats or the daemon.
package fit

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/online"
)

// Source sends batches of records until it has no more.
type Source interface {
	Run(ctx context.Context, out chan<- *ingest.Batch) error
}

// Tally counts the records of a source by outcome.
type Tally struct {
	ingest.Counts
	Examples    map[ingest.Reason]string // the first record rejected for each reason
	TimeExample string                   // the first record whose time is unreadable
	IDs         IDTally                  // of the accepted records
}

// IDTally counts the records that have no id.
type IDTally struct {
	Records, Missing uint64
	First            string // the place of the first without one
}

// Count tallies one record.
func (t *IDTally) Count(r *ingest.Record, hasID bool) {
	t.Records++
	if hasID {
		return
	}
	if t.Missing == 0 {
		t.First = r.Place()
	}
	t.Missing++
}

// Add tallies one record. It calls explain for the first that is rejected for each reason.
func (t *Tally) Add(r *ingest.Record, reason ingest.Reason, explain func() string) {
	t.Count(reason)
	if reason == "" || t.Examples[reason] != "" {
		return
	}
	if t.Examples == nil {
		t.Examples = map[ingest.Reason]string{}
	}
	t.Examples[reason] = r.Place() + ": " + explain()
}

// Commonest returns the reasons for which records were rejected, the commonest first.
func (t Tally) Commonest() []ingest.Reason {
	reasons := slices.Sorted(maps.Keys(t.Reasons))
	slices.SortStableFunc(reasons, func(a, b ingest.Reason) int { return int(t.Reasons[b]) - int(t.Reasons[a]) })
	return reasons
}

// Rejections returns a line for each reason, the commonest first.
func (t Tally) Rejections() []string {
	reasons := t.Commonest()
	lines := make([]string, len(reasons))
	for i, r := range reasons {
		lines[i] = fmt.Sprintf("%d rejected as %s, first %s", t.Reasons[r], r, t.Examples[r])
	}
	return lines
}

// Batches calls use with each batch of a source, in order.
func Batches(ctx context.Context, source Source, use func(*ingest.Batch) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	batches, done := make(chan *ingest.Batch, 1), make(chan error, 1)
	go func() {
		done <- source.Run(ctx, batches)
		close(batches)
	}()
	for {
		select {
		case <-ctx.Done(): // the source may be stuck in a read
			return ctx.Err()
		case b, ok := <-batches:
			if !ok {
				return <-done
			}
			if err := use(b); err != nil {
				return err
			}
			b.Release()
		}
	}
}

// Each calls use with the documents of each batch, in order. It fails if no record is usable,
// or if a time field is named and no record has a readable time.
func Each(ctx context.Context, source Source, in *intake.Intake, use func([]online.Document) error) (Tally, error) {
	t := Tally{Examples: map[ingest.Reason]string{}}
	err := Batches(ctx, source, func(b *ingest.Batch) error {
		docs, rejected := in.Parse(b)
		for _, r := range rejected {
			if t.Examples[r.Reason] == "" {
				t.Examples[r.Reason] = in.Explain(r)
			}
		}
		for i, r := range in.Accepted() {
			t.IDs.Count(r, len(docs[i].ID) > 0)
		}
		if t.TimeExample == "" {
			t.TimeExample = in.ExplainTime()
		}
		return use(docs)
	})
	t.Counts = in.Counts
	switch {
	case err != nil:
		return t, err
	case t.Consumed == 0:
		return t, errors.New("the input holds no documents")
	case t.Accepted == 0:
		return t, fmt.Errorf("no record is usable: %s", strings.Join(t.Rejections(), "; "))
	case t.UnreadableTimes == t.Accepted:
		return t, fmt.Errorf("--time-field holds a time in no record, first %s", t.TimeExample)
	}
	return t, nil
}

// Read adds every document of a source to a new driver. The driver's Update then returns their topics.
func Read(ctx context.Context, source Source, model online.Options, parse ingest.ParseOptions, pins []online.Pin) (*online.Driver, Tally, error) {
	engine, err := online.New(model)
	if err == nil {
		err = engine.SetPins(pins)
	}
	if err != nil {
		return nil, Tally{}, err
	}
	intake.SetWords(engine, parse.StopWords, parse.KeepWords)
	driver := online.NewDriver(engine)
	tally, err := Each(ctx, source, intake.New(parse, model.Workers), func(docs []online.Document) error {
		return driver.Add(ctx, docs)
	})
	if err != nil {
		return nil, tally, err
	}
	return driver, tally, nil
}
