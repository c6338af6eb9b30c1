package online

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/moments"
	"github.com/streamd/streamd/online/internal/refine"
	"github.com/streamd/streamd/online/internal/track"
)

const (
	// solveTolerance is the share of the weight whose diagonal correction a solve may
	// leave out: that of a fifth of the stream, in documents of 100 words. Less would
	// cost two FFTs a word more often. A draft tolerates ten times as much.
	solveTolerance, draftTolerance = 0.002, 10 * solveTolerance
	// A sample is nearlyFull at this share of its size. From then on online EM runs, in
	// case the next solve needs it, and folding waits if there is no lasting basis yet.
	nearlyFull = 0.75
)

// Draft lets documents beyond the sample count where there is to be only one
// solve. Once the stream has outgrown the sample, it finds rough topics for
// folders to follow. Before that, and while they have topics, it does nothing.
func (e *Engine) Draft(ctx context.Context) error {
	if e.moments.Basis() == nil || e.stats != nil || !e.needsOnlineEM() {
		return nil
	}
	s, err := e.estimate(ctx, draftTolerance, refine.OnlinePrior, (e.options.Sweeps+1)/2)
	if err == nil {
		e.moments.Accept(s.spectral)
		e.stats = s.refiner.Stats()
	}
	return err
}

func (e *Engine) needsOnlineEM() bool { return e.options.method().Online && e.stream.Outgrown() }

// Solve returns the topics of all that has been merged. If it fails, Model stays as it was.
//
// Its cost follows what has changed. While few documents have come since the last
// full solve, it only adds the new ones to the last model, by incremental EM.
func (e *Engine) Solve(ctx context.Context) (*Model, error) {
	if len(e.stream.Sample()) == 0 {
		return nil, errors.New("there are no documents")
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	e.stream.EndRound()
	if !e.solveIsDue() {
		return e.increment(), nil
	}
	if err := e.Adapt(ctx); err != nil {
		return nil, err
	}
	sweeps := e.options.Sweeps
	if !e.needsOnlineEM() {
		e.stats = nil
	} else if e.stats != nil {
		sweeps = (sweeps + 3) / 4 // they start from refined topics, so a quarter is enough
	}
	s, err := e.estimate(ctx, solveTolerance, refine.BatchPrior, sweeps)
	if err != nil {
		return nil, err
	}
	topics, events := e.registry.Update(track.Update{
		Topics: s.topics, Sequences: s.corpus.Sequences(), Previous: e.model.tracked(),
		StreamChanged: e.moments.State().Changing, Workers: e.options.workers(),
	})
	e.model = newModel(codec.Model{Topics: topics, Residual: s.spectral.Residual, Iterations: s.spectral.Iterations, RecordTime: e.stream.Latest()}, events)
	e.progress = codec.Progress{Updated: e.Documents(), Solved: e.Documents()}
	e.moments.Accept(s.spectral)
	if e.needsOnlineEM() || e.options.method().Online && floats.Sum(e.stream.Weights()) >= nearlyFull*float64(e.options.Sample) {
		e.stats = s.refiner.Stats()
	}
	return e.model, nil
}

// estimate is refined topics, with the steps that led to them.
type estimate struct {
	spectral *moments.Decomposition
	corpus   *corpus.Corpus
	refiner  *refine.Refiner
	topics   *refine.Topics
}

// estimate decomposes the third moment, and refines the result on the sample and the online EM statistics.
func (e *Engine) estimate(ctx context.Context, tolerance float64, prior refine.Prior, sweeps int) (s estimate, err error) {
	o := e.options
	// Both tasks have steps that take one thread, so they run side by side.
	o.workers().For(2, 1, func(_, task, _ int) {
		if task == 0 {
			s.spectral, err = e.moments.Decompose(ctx, tolerance, e.Documents())
			return
		}
		s.corpus = e.moments.Corpus(e.stream)
		s.refiner = refine.New(o.workers(), s.corpus, e.stream, refine.Plan{
			Method: o.method(), Prior: prior, Topics: o.Topics, Sweeps: sweeps, Seed: o.Seed, Incumbents: e.registry.Incumbents,
		})
	})
	if err != nil {
		return s, err
	}
	s.topics, err = s.refiner.Run(ctx, e.moments.Basis().Vocabulary(), s.spectral.Topics, e.stats)
	return s, err
}
