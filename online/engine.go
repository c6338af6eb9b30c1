package online

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/moments"
	"github.com/streamd/streamd/online/internal/refine"
	"github.com/streamd/streamd/online/internal/track"
)

// Engine holds the model of a stream.
type Engine struct {
	options  Options
	stream   *corpus.Stream
	moments  *moments.Estimator
	stats    *refine.Stats // of online EM; nil until the stream outgrows the sample
	drifted  bool          // the themes have changed since the last full solve, so the next starts afresh
	registry *track.Registry
	model    *Model
	progress codec.Progress

	stopWords codec.StopWords
	outliers  codec.Outliers
	upgrade   codec.Upgrade
	// fewerExamples says that the model has lost examples or their texts since it was saved, and perhaps published.
	fewerExamples bool
}

// New returns an engine that has seen no document.
func New(o Options) (*Engine, error) {
	o, err := o.withDefaults()
	if err != nil {
		return nil, fmt.Errorf("online: %w", err)
	}
	return &Engine{
		options: o, stream: corpus.NewStream(o.corpus()), moments: moments.NewEstimator(o.moments(), moments.State{}), registry: new(track.Registry),
	}, nil
}

// Options returns the engine's options, with the defaults filled in.
func (e *Engine) Options() Options { return e.options }

// Documents returns how many documents have been merged, in all.
func (e *Engine) Documents() uint64 { return e.stream.Documents() }

// Rebases returns how often a whitening basis has been computed.
func (e *Engine) Rebases() uint64 { return e.moments.State().Rebases }

// Outdated says that the engine has other options, stop words or pins than it was
// saved with, and has not yet carried its model over.
func (e *Engine) Outdated() bool {
	return e.moments.Outdated() || e.fewerExamples || e.stopWords.NeedRebase || e.model != nil && e.registry.PinsChanged() ||
		e.model != nil && !slices.Equal(e.model.Preprocessing.StopWords, e.stopWords.List) ||
		e.model != nil && !slices.Equal(e.model.Preprocessing.KeepWords, e.stopWords.Kept)
}

// Model returns the result of the last solve that succeeded, or nil.
func (e *Engine) Model() *Model { return e.model }

// NextID returns the lowest id that no topic or story has had.
func (e *Engine) NextID() int { return e.registry.NextID() }

// ReserveIDs keeps the ids below next from being given to new topics and stories.
// It is for an engine that has gone back to an earlier state.
func (e *Engine) ReserveIDs(next int) { e.registry.Reserve(next) }

// Decay tells what the half-life has done so far.
type Decay struct {
	Earliest, Latest time.Time // the range of the sampled documents' times; zero if none has one
	LeastWeight      float64   // of the oldest sampled document, where a new one weighs one
}

// Decay returns what the half-life has done to the documents that have been merged.
func (e *Engine) Decay() Decay {
	earliest, latest, least := e.stream.Extent()
	return Decay{earliest.Time(), latest.Time(), least}
}

// Basis returns what a folder should follow.
func (e *Engine) Basis() Basis {
	return Basis{e.moments.Basis(), e.stream.Horizon(), e.onlineTopics()}
}

// Merge takes in a delta, which must be the one after the last.
func (e *Engine) Merge(d *Delta) error {
	segment := d.parts.Segment
	if err := e.stream.CheckNext(segment); err != nil {
		return fmt.Errorf("online: %w", err)
	}
	if d.Documents() == 0 {
		return nil
	}
	basis, before := e.moments.Basis(), e.stream.Now()
	if d.parts.Unfolded == nil {
		d.refold(e.moments.Accumulator(), basis)
	}
	e.stream.Merge(segment)
	if basis != nil {
		if d.parts.Unfolded != nil {
			e.fold(&d.parts)
		}
		d.scale(e.stream.Weight(d.parts.Unit))
		decay := e.stream.Weight(before)
		e.moments.Merge(decay, d.parts.Sums)
		e.stats.Scale(decay)
		e.stats.Add(d.parts.Stats)
		d.parts.Sums, d.parts.Stats = nil, nil
	}
	return nil
}

// Adapt recomputes the whitening basis if it no longer fits the stream. Solve does so too.
func (e *Engine) Adapt(ctx context.Context) error {
	e.upgradeWords()
	if e.stopWords.NeedRebase {
		return e.rebase(ctx, moments.Stale)
	}
	cause, err := e.moments.Check(e.stream)
	if err != nil || cause == moments.None {
		return err
	}
	return e.rebase(ctx, cause)
}

// rebase keeps the online EM statistics, which are counts of words and do not depend on the basis.
func (e *Engine) rebase(ctx context.Context, cause moments.Cause) error {
	old := e.moments.Basis()
	if err := e.moments.Rebase(ctx, e.stream, cause); err != nil {
		return err
	}
	if e.stats != nil {
		e.stats = e.stats.Renumbered(old.Vocabulary(), e.moments.Basis().Vocabulary())
	}
	e.stopWords.NeedRebase, e.drifted = false, e.drifted || cause == moments.Drifted || cause == moments.Faded
	e.progress = codec.Progress{} // so the next update is a full solve
	return nil
}
