package moments

import (
	"context"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/sketch/cp"
)

// Cause is why the basis should be recomputed.
type Cause int

// The causes.
const (
	None    Cause = iota // it should not
	Grown                // the stream is young, and the sample has grown
	Drifted              // documents have come that the basis cannot express
	Stale                // the settings have changed
	Faded                // a theme in the basis has died
)

// Each of these trades how soon the basis follows a change against the time spent on tests and rebases.
const (
	// youngGrowth is the factor by which a young stream grows between two bases.
	youngGrowth = 1.5
	// minNewShare of the sample's weight must be newer than the basis before that is tested.
	minNewShare = 0.04
	// A change is over once settledShare of the weight is newer than the basis, with no drift.
	settledShare = 0.3
	// A direction has lost its theme when it holds under deadVariance of the variance that it had.
	deadVariance = 0.2
	// referenceSize is how many documents the drift test compares with, and boilerplate is learnt from.
	referenceSize = 2000
)

// minCarriedNorm is how much of a unit component must lie in a new basis, and
// outside the components already taken, for it to stay in the warm start.
const minCarriedNorm = 0.5

// Check tests whether the basis still fits the stream.
func (e *Estimator) Check(stream *corpus.Stream) (Cause, error) {
	b := e.Basis()
	switch {
	case b == nil:
		return Grown, nil
	case e.Outdated():
		return Stale, nil
	case e.checked == stream.Documents():
		return None, nil
	}
	newer, newShare := stream.Sample().Since(b.documents), shareSince(stream, b.documents)
	if !(newShare >= minNewShare) {
		return None, nil
	}
	// The recent documents show a sudden change soonest, and all the newer ones show a slow change.
	for _, docs := range []corpus.Docs{stream.Recent().Since(b.documents), stream.Subsample(newer, 2*referenceSize)} {
		if drifted, err := e.drifted(stream, docs); drifted || err != nil {
			return Drifted, err
		}
	}
	e.state.Changing = e.state.Changing && newShare < settledShare
	if !e.config.Mature(b) && float64(stream.Documents()) >= min(youngGrowth*float64(b.documents), float64(e.config.SampleSize/2)) {
		return Grown, nil
	}
	err := eachWhitening(e.config, e.state.Sums, func(w *whitening) error {
		if w.variances[len(w.variances)-1] < deadVariance {
			return errNoPattern
		}
		return nil
	})
	if err == nil {
		e.checked = stream.Documents()
		return None, nil
	}
	return Faded, nil
}

// shareSince returns the share of the sample's weight that came after so many documents.
func shareSince(stream *corpus.Stream, documents uint64) float64 {
	weights := stream.Weights()
	return floats.Sum(weights[len(weights)-len(stream.Sample().Since(documents)):]) / floats.Sum(weights)
}

// Rebase computes a basis from the stream's sample. The sums of the weighted
// sample then replace the old sums, so that no document counts twice.
func (e *Estimator) Rebase(ctx context.Context, stream *corpus.Stream, cause Cause) error {
	reference := stream.Subsample(stream.Sample(), referenceSize).Abridged()
	sample := stream.Corpus(corpus.FindBoilerplate(reference))
	rng := rand.New(rand.NewPCG(e.config.Seed, stream.Documents()))
	var choice Choice
	if e.asked.Auto {
		next, err := e.review(ctx, stream, sample, cause)
		if err != nil {
			return fmt.Errorf("choosing the number of topics: %w", err)
		}
		choice = next
	}
	config := e.asked.with(choice)
	b, distinct, err := findBasis(ctx, config, sample, choice, cause == Drifted, rng)
	var starts []*cp.Terms
	switch {
	case err != nil:
	case config.aligned():
		starts, err = b.align(ctx, config, sample, rng)
	default:
		starts = []*cp.Terms{e.warmStartIn(b)}
	}
	if err != nil {
		return fmt.Errorf("finding a basis: %w", err)
	}
	b.documents, e.config = stream.Documents(), config
	e.state.WarmStart, e.state.Choice, e.state.Distinct = starts, choice, distinct
	e.state.Sums = e.accumulator.Sum(b, stream.Sample().Texts(), stream.Weights())
	e.state.Reference, e.state.Changing = reference, e.state.Changing || cause != Grown
	e.state.Rebases++
	e.corpus = sample
	return nil
}

// warmStartIn returns the warm start as another basis projects it, without the components that
// lie mostly outside that basis. It returns nil if none is left, or if the old basis has several blocks.
func (e *Estimator) warmStartIn(to *Basis) *cp.Terms {
	if len(e.state.WarmStart) != 1 || e.state.WarmStart[0] == nil {
		return nil
	}
	warm, workers := e.state.WarmStart[0], e.config.Workers
	var old *matrix.Dense
	err := eachWhitening(e.config, e.state.Sums, func(w *whitening) error {
		old = w.overWords(matrix.Product(workers, warm.Factors[0], w.whiten))
		return nil
	})
	if err != nil {
		return nil // the old sums hold no components
	}
	renumbered := e.Basis().vocabulary.Renumber(old, to.vocabulary)
	// This is Gram–Schmidt with pivoting: it takes next the component with the largest residual.
	projected := matrix.Gram(workers, renumbered, to.projection)
	residuals := mat.DenseCopyOf(projected)
	var values, vectors []float64
	for len(values) < to.Dimensions() {
		best, largest := -1, minCarriedNorm
		for i := range warm.Values {
			if norm := floats.Norm(residuals.RawRowView(i), 2); norm > largest {
				best, largest = i, norm
			}
		}
		if best < 0 {
			break
		}
		values, vectors = append(values, warm.Values[best]), append(vectors, projected.RawRowView(best)...)
		axis := floats.ScaleTo(make([]float64, to.Dimensions()), 1/largest, residuals.RawRowView(best))
		for i := range warm.Values {
			floats.AddScaled(residuals.RawRowView(i), -floats.Dot(residuals.RawRowView(i), axis), axis)
		}
	}
	if len(values) == 0 {
		return nil
	}
	return new(cp.Cubes(values, mat.NewDense(len(values), to.Dimensions(), vectors)))
}
