package online

import (
	"errors"
	"fmt"
	"io"

	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/moments"
)

var errExact = errors.New("online: an exact tensor cannot be saved")

// Save writes all of the engine's state, for [Load].
func (e *Engine) Save(dst io.Writer) error {
	if e.options.Exact {
		return errExact
	}
	state := codec.State{
		Options: e.options.saved(), Stream: e.stream, Moments: e.moments.State(), Stats: e.stats, Registry: e.registry, Model: e.model.saved(), Progress: e.progress,
		StopWords: e.stopWords, Outliers: e.outliers, Upgrade: e.upgrade,
	}
	return state.Write(dst)
}

// Load returns the engine that [Engine.Save] wrote. Where the options differ
// from those that it had, its next solve carries the model over to them.
// With no Topics, the options are those that it had, but for Workers.
// Whatever data holds, Load allocates only in proportion to its length.
func Load(data []byte, o Options) (*Engine, error) {
	sameOptions := false
	state, err := codec.Read(data, func(saved codec.Options) (_ corpus.Config, err error) {
		if o.Topics == 0 {
			o = savedOptions(saved, o.Workers)
		}
		o, err = o.withDefaults()
		sameOptions = o.saved() == saved
		return o.corpus(), err
	})
	if err != nil {
		return nil, fmt.Errorf("online: %w", err)
	}
	e := &Engine{
		options: o, stream: state.Stream, moments: moments.NewEstimator(o.moments(), state.Moments), stats: state.Stats, registry: state.Registry,
		stopWords: state.StopWords, outliers: state.Outliers, upgrade: state.Upgrade,
	}
	if m := state.Model; m != nil {
		if len(m.Tree.Groups) == 0 { // Older formats have none.
			m.Tree = m.Tree.Next(m.Topics)
		}
		e.model = newModel(*m, e.registry.Emerging(), nil)
		e.model.OutlierShare = e.outliers.Share
		e.model.restoreExamples(m.Examples, o.Examples)
	}
	if o.Examples < Examples(state.Options.Examples) {
		e.stream.ReduceSources(state.Moments.Reference, o.Examples.reduce)
		e.fewerExamples = e.model != nil
	}
	if sameOptions { // otherwise the next update is a full solve
		e.progress = state.Progress
	}
	return e, nil
}

func (o Options) saved() codec.Options {
	return codec.Options{
		Topics: o.Topics, Sketches: o.Sketches, SketchLength: o.SketchLength, Vocabulary: o.Vocabulary, Sample: o.Sample,
		HalfLife: corpus.HalfLife(o.HalfLife), Seed: o.Seed, Alpha0: o.Alpha0, Solver: int(o.Solver), Refine: int(o.Refine), Sweeps: o.Sweeps,
		AlertThreshold: o.AlertThreshold, Examples: int(o.Examples), AutoTopics: o.AutoTopics,
	}
}

func savedOptions(s codec.Options, workers int) Options {
	return Options{
		Topics: s.Topics, Sketches: s.Sketches, SketchLength: s.SketchLength, Vocabulary: s.Vocabulary, Sample: s.Sample,
		HalfLife: HalfLife(s.HalfLife), Seed: s.Seed, Workers: workers,
		Alpha0: s.Alpha0, Solver: Solver(s.Solver), Refine: Refine(s.Refine), Sweeps: s.Sweeps, AlertThreshold: s.AlertThreshold,
		Examples: Examples(s.Examples), AutoTopics: s.AutoTopics,
	}
}
