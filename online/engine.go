package online

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/streamd/streamd/sketch/cp"
)

// Engine holds the model of a stream.
type Engine struct {
	options Options
	clock   clock
	sample  sample // of the whole stream, as it is weighted now
	recent  []kept
	adopted sample // the end of recent, where that is from remote deltas since the last solve

	sums     *sums     // at the clock's age; nil until there is a basis
	witness  []kept    // of the sample that the basis was found from
	ready    *corpus   // of the sample as it is, left by a rebase for the solve
	warm     *cp.Terms // the last solve's, projected by the basis and not whitened
	rebases  uint64
	checked  uint64 // documents there were when the basis was last found to hold
	changing bool   // the stream has changed of late

	roster roster
	model  *Model

	folding folding
	spelled *vocabulary // of the last corpus, whose strings the next can share
}

// New returns an engine that has seen no document.
func New(o Options) (*Engine, error) {
	o, err := o.withDefaults()
	if err != nil {
		return nil, fmt.Errorf("online: %w", err)
	}
	return &Engine{options: o, sample: sample{size: o.Sample}, folding: folding{workers: o.workers()}}, nil
}

// Options returns the engine's options, with the defaults filled in.
func (e *Engine) Options() Options { return e.options }

// Documents returns how many documents have been merged, in all.
func (e *Engine) Documents() uint64 { return e.clock.seen }

// Rebases returns how often a basis has been found.
func (e *Engine) Rebases() uint64 { return e.rebases }

// Outdated says that the engine was loaded with other options than it was
// saved with, and has not yet carried its model over.
func (e *Engine) Outdated() bool { return e.sums != nil && !e.sums.frame.suits(e.options) }

// Model returns the result of the last solve that succeeded, or nil.
func (e *Engine) Model() *Model { return e.model }

// Basis returns what a folder should follow.
func (e *Engine) Basis() Basis { return Basis{e.frame(), e.sample.floor, e.guide()} }

func (e *Engine) guide() *guide {
	if e.sums == nil || e.sums.evidence == nil {
		return nil
	}
	return e.sums.evidence.guide(e.options.workers())
}

func (e *Engine) frame() *frame {
	if e.sums == nil {
		return nil
	}
	return e.sums.frame
}

// Merge takes in a delta, which must be the one after the last.
func (e *Engine) Merge(d *Delta) error {
	if d.start != e.clock.seen {
		return fmt.Errorf("online: the delta begins at document %d, and the engine is at %d", d.start, e.clock.seen)
	}
	if d.Documents() == 0 {
		return nil
	}
	if e.sums != nil {
		d.refold(&e.folding, e.sums.frame)
		d.sums.scale(math.Exp2(d.unit - d.clock.age))
		e.sums.scale(math.Exp2(e.clock.age - d.clock.age))
		e.sums.add(d.sums)
		d.sums = nil
	}
	e.clock, e.ready = d.clock, nil
	e.sample.merge(&d.sample)
	d.recent.trim()
	older := min(len(e.recent), max(0, recentDocuments/2-len(d.recent.docs)))
	e.recent = slices.Concat(e.recent[len(e.recent)-older:], d.recent.docs)
	return nil
}

// Adapt finds the basis anew if that is due. Solve does so too.
func (e *Engine) Adapt(ctx context.Context) error {
	cause, err := e.rebaseCause()
	if err != nil || cause == steady {
		return err
	}
	return e.rebase(ctx, cause)
}
