package online

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"
)

// effort is how a solve goes about its work.
type effort struct {
	slack  float64 // the share of the weight that may be unsettled
	sweeps int
	temper temper
}

// solveSlack is what a fifth of the stream leaves, in documents of 100 words.
const solveSlack = 0.002

// Once the stream weighs so much of a full sample, evidence is gathered in case the next solve needs it.
const nearlyFull = 0.75

// Draft lets documents beyond the sample count where there is to be only one
// solve. Once the stream has outgrown the sample, it finds rough topics for
// folders to follow. Before that, and while they have topics, it does nothing.
func (e *Engine) Draft(ctx context.Context) error {
	if e.sums == nil || e.sums.evidence != nil || !e.outgrown() {
		return nil
	}
	s, r, err := e.refine(ctx, effort{10 * solveSlack, (e.options.Sweeps + 1) / 2, assigning})
	if err == nil {
		e.warm, e.sums.evidence = s.projected, r.evidence.renewed(r)
	}
	return err
}

// outgrown says that even the newest documents do not all get into the sample, so that evidence is worth keeping.
func (e *Engine) outgrown() bool { return e.options.Refine == RefineEM && e.sample.floor > e.clock.age }

// Solve returns the topics of all that has been merged. If it fails, Model stays as it was.
func (e *Engine) Solve(ctx context.Context) (*Model, error) {
	if len(e.sample.docs) == 0 {
		return nil, errors.New("there are no documents")
	}
	e.adopted = sample{}
	if err := e.Adapt(ctx); err != nil {
		return nil, err
	}
	sweeps := e.options.Sweeps
	if !e.outgrown() {
		e.sums.evidence = nil
	} else if e.sums.evidence != nil {
		sweeps = (sweeps + 3) / 4 // they start from refined topics
	}
	s, r, err := e.refine(ctx, effort{solveSlack, sweeps, sweeping})
	if err != nil {
		return nil, err
	}
	model := r.model()
	r.label(model)
	model.Residual, model.Iterations = s.Residual, s.Iterations
	e.roster.name(model, e.model, r, e.changing)
	e.model, e.warm = model, s.projected
	if e.outgrown() || e.options.Refine == RefineEM && floats.Sum(e.sample.weights(e.clock.age)) >= nearlyFull*float64(e.options.Sample) {
		e.sums.evidence = r.evidence.renewed(r)
	}
	return model, nil
}

// refine decomposes the third moment, and improves on that with the sample and the evidence.
func (e *Engine) refine(ctx context.Context, how effort) (s *spectral, r *refinement, err error) {
	// Each of the two has steps that take one thread.
	e.options.workers().For(2, 1, func(_, task, _ int) {
		if task == 0 {
			s, err = e.decompose(ctx, how.slack)
			return
		}
		c := e.ready
		if e.ready = nil; c == nil {
			c = e.corpus(e.frame().boilerplate)
		}
		r = newRefinement(e.options.workers(), c, e.sample.docs, e.recent, how.temper)
	})
	if err != nil {
		return nil, nil, err
	}
	blur := float32(background)
	if e.options.Refine == RefineEM && e.sums.evidence == nil {
		blur = backgroundForEM
	}
	r.begin(e.frame(), s.topics(), e.sums.evidence, blur)
	return s, r, r.run(ctx, e.options, how.sweeps, e.roster.live)
}

func (e *Engine) corpus(b boilerplate) *corpus {
	c := newCorpus(e.options.workers(), e.sample.docs, e.sample.weights(e.clock.age), e.options.Vocabulary, b, e.spelled)
	e.spelled = c.vocabulary
	return c
}
