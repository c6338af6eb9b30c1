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
	// A story is tried as a topic once its documents are candidateShare of a mean topic's. Less would try stories that are too small to stay.
	candidateShare = 0.25
	// A stream is being forgotten once its oldest documents weigh under forgettingBelow.
	forgettingBelow = 0.9
	// A topic's documents are few under fewDocuments, or under fewFadingDocuments while they are being
	// replaced. Higher values keep more ids, and find late themes less well.
	fewDocuments, fewFadingDocuments = 50, 200
)

// Draft lets documents beyond the sample count where there is to be only one
// solve. Once the stream has outgrown the sample, it finds rough topics for
// folders to follow. Before that, and while they have topics, it does nothing.
func (e *Engine) Draft(ctx context.Context) error {
	if e.moments.Basis() == nil || e.stats != nil || !e.needsOnlineEM() {
		return nil
	}
	s, err := e.estimate(ctx, draftTolerance, refine.Plan{Prior: e.onlinePrior(), Sweeps: refine.DraftSweeps(e.topics(), e.options.Sweeps)})
	if err == nil {
		e.moments.Accept(s.spectral)
		e.stats = s.refiner.Stats()
	}
	return err
}

func (e *Engine) needsOnlineEM() bool { return e.stream.Outgrown() && e.method().Online }

// method returns the refinement that suits the stream's texts.
func (e *Engine) method() refine.Method {
	return e.options.method().For(e.topics(), e.stream.MeanLength())
}

func (e *Engine) batchPrior() refine.Prior {
	return refine.BatchPrior(e.topics(), e.stream.MeanLength())
}

func (e *Engine) onlinePrior() refine.Prior {
	return refine.OnlinePrior(e.topics(), e.stream.MeanLength())
}

// onlineTopics returns the topics that online EM assigns words by, or nil if it does not run.
func (e *Engine) onlineTopics() *refine.OnlineTopics {
	if e.stats == nil {
		return nil
	}
	return e.stats.Topics(e.options.workers(), e.onlinePrior())
}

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
	firstNewID := e.registry.NextID()
	if !e.solveIsDue() {
		return e.finish(e.increment(), firstNewID), nil
	}
	m, err := e.solveFully(ctx)
	if err != nil {
		return nil, err
	}
	return e.finish(m, firstNewID), nil
}

// finish looks for stories in the new documents, raises the events, and makes m the engine's model.
func (e *Engine) finish(m *codec.Model, firstNewID int) *Model {
	arrivals := e.stream.TakeArrivals()
	changes := e.registry.Observe(track.Observation{
		Topics: m.Topics, Previous: e.model.tracked(), FirstNewID: firstNewID, StreamChanged: e.moments.State().Changing,
		Arrivals: arrivals, Latest: e.stream.Latest(), Threshold: e.options.AlertThreshold, Workers: e.options.workers(),
	})
	m.RecordTime, m.Added, m.Removed = e.stream.Latest(), changes.Added, changes.Removed
	e.model, e.progress.Updated = e.annotate(newModel(*m, changes.Emerging, changes.Events), arrivals), e.Documents()
	return e.model
}

// solveFully estimates the topics afresh from the moments and the sample, and names them.
func (e *Engine) solveFully(ctx context.Context) (*codec.Model, error) {
	if err := e.Adapt(ctx); err != nil {
		return nil, err
	}
	if !e.needsOnlineEM() {
		e.stats = nil
	}
	weight := e.weight()
	s, err := e.estimate(ctx, solveTolerance, e.plan(weight))
	if err != nil {
		return nil, err
	}
	topics := e.registry.Name(track.Solution{
		Topics: s.topics, Sequences: s.corpus.Sequences(), Weight: weight, Previous: e.model.tracked(), Workers: e.options.workers(),
	})
	e.progress.Solved, e.drifted = e.Documents(), false
	e.moments.Accept(s.spectral)
	if e.needsOnlineEM() || e.method().Online && weight >= nearlyFull*float64(e.options.Sample) {
		e.stats = s.refiner.Stats()
	}
	return &codec.Model{Topics: topics, Tree: e.model.groupTree().Next(topics), Residual: s.spectral.Residual, Iterations: s.spectral.Iterations}, nil
}

// plan says where the refinement of a full solve starts, given the stream's weight.
// A start that has been refined before needs fewer sweeps.
func (e *Engine) plan(weight float64) refine.Plan {
	o := e.options
	plan := refine.Plan{Prior: e.batchPrior(), Thorough: e.model == nil && e.stream.Whole(), Sweeps: o.Sweeps, Candidates: e.registry.Candidates(candidateShare * weight / float64(e.topics()))}
	switch {
	case e.stats != nil && e.drifted:
		plan.Afresh = true
	case e.stats != nil:
		plan.Sweeps = (o.Sweeps + 3) / 4
	case e.continuesTopics(weight):
		plan.Sweeps = (o.Sweeps + 1) / 2
		for _, t := range e.model.tracked() {
			if !t.Empty() {
				plan.Previous = append(plan.Previous, t.Words)
			}
		}
	}
	return plan
}

// continuesTopics says that the refinement should go on from the last model. Where a
// changing stream has more themes than there are topics, and few documents for each,
// every fresh start would pick another set of them, and few ids would last. With more
// documents a fresh start is steady enough, and gives a late theme a better topic.
func (e *Engine) continuesTopics(weight float64) bool {
	o := e.options
	if !o.method().Online || e.model == nil || len(e.model.Topics) > e.topics()+len(e.registry.Seeds()) || e.moments.Basis().Dimensions() <= e.topics() {
		return false
	}
	if e.progress.Solved > 0 && !e.moments.State().Changing {
		return true
	}
	each := weight / float64(e.topics())
	return each < fewDocuments && e.moments.State().Changing || each < fewFadingDocuments && e.Decay().LeastWeight < forgettingBelow
}

// weight returns how many new documents the whole stream weighs as.
func (e *Engine) weight() float64 { return floats.Sum(e.stream.Weights()) }

// estimate is refined topics, with the steps that led to them.
type estimate struct {
	spectral *moments.Decomposition
	corpus   *corpus.Corpus
	refiner  *refine.Refiner
	topics   *refine.Topics
}

// estimate decomposes the third moment, and refines the result on the sample and the online EM statistics.
func (e *Engine) estimate(ctx context.Context, tolerance float64, plan refine.Plan) (s estimate, err error) {
	o := e.options
	plan.Method, plan.Topics, plan.Seed, plan.Incumbents = e.method(), e.topics(), o.Seed, e.registry.Incumbents
	plan.Pins = e.registry.Seeds()
	plan.Length, plan.Whole, plan.Distinct = e.stream.MeanLength(), e.stream.Whole(), e.moments.State().Distinct
	// Both tasks have steps that take one thread, so they run side by side.
	o.workers().For(2, 1, func(_, task, _ int) {
		if task == 0 {
			s.spectral, err = e.moments.Decompose(ctx, tolerance, e.Documents())
			return
		}
		s.corpus = e.moments.Corpus(e.stream)
		s.refiner = refine.New(o.workers(), s.corpus, e.stream, plan)
	})
	if err != nil {
		return s, err
	}
	s.topics, err = s.refiner.Run(ctx, e.moments.Basis().Vocabulary(), s.spectral.Topics, e.stats)
	return s, err
}
