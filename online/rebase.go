package online

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/sketch/cp"
)

// cause is why the basis should be found again.
type cause int

const (
	steady  cause = iota // it should not
	grown                // the stream is young, and the sample has grown
	drifted              // documents have come that it cannot express
	stale                // a theme in it has died, or the options have changed
)

const (
	growth       = 1.5  // of a young stream between two bases
	freshShare   = 0.04 // of the sample's weight must be newer than the basis before it is questioned
	settledShare = 0.3  // with so much newer and no drift, a change is over
	deadScale    = 0.2  // a direction that holds less than this of what it did has lost its theme
	witnessCount = 2000
)

// mature says whether a basis came from enough documents to last.
func (o Options) mature(f *frame) bool { return f != nil && f.seen >= uint64(o.Sample/2) }

func (e *Engine) rebaseCause() (cause, error) {
	f := e.frame()
	if f == nil {
		return grown, nil
	}
	if e.Outdated() {
		return stale, nil
	}
	if e.checked == e.clock.seen {
		return steady, nil
	}
	fresh, weights := since(e.sample.docs, f.seen), e.sample.weights(e.clock.age)
	share := floats.Sum(weights[len(weights)-len(fresh):]) / floats.Sum(weights)
	if !(share >= freshShare) {
		return steady, nil
	}
	// The recent documents show a sudden change soonest; all the fresh ones show a slow one.
	for _, docs := range [][]kept{since(e.recent, f.seen), fewer(fresh, 2*witnessCount)} {
		if outside, err := liesOutside(e.options, f, e.spelled, e.witness, docs, e.changing); outside || err != nil {
			return drifted, err
		}
	}
	e.changing = e.changing && share < settledShare
	if !e.options.mature(f) && float64(e.clock.seen) >= min(growth*float64(f.seen), float64(e.options.Sample/2)) {
		return grown, nil
	}
	m, err := newMoments(e.options, e.sums)
	if err == nil && m.scales[len(m.scales)-1] >= deadScale {
		e.checked = e.clock.seen
		return steady, nil
	}
	return stale, nil
}

// rebase finds a basis from the sample, and lets the sample stand for the
// stream so far: its sums replace the old ones, so nothing counts twice.
func (e *Engine) rebase(ctx context.Context, why cause) error {
	witness := fewer(e.sample.docs, witnessCount)
	c := e.corpus(findBoilerplate(witness))
	f, err := findFrame(ctx, e.options, c, e.clock.seen, why == drifted)
	if err != nil {
		return fmt.Errorf("finding a basis: %w", err)
	}
	e.warm = e.carry(f)
	e.sums = e.folding.foldSample(f, &e.sample, e.clock.age)
	e.witness, e.changing = witness, e.changing || why != grown
	e.ready = c
	e.rebases++
	return nil
}

// carry returns the warm start as another basis projects it, without the
// components that lie mostly outside that basis. It returns nil if none is left.
func (e *Engine) carry(to *frame) *cp.Terms {
	if e.warm == nil {
		return nil
	}
	w := e.options.workers()
	m, err := newMoments(e.options, e.sums)
	if err != nil {
		return nil // the old sums hold nothing to carry
	}
	old, moved := m.words(w, matrix.Product(w, e.warm.Factors[0], m.whiten)), matrix.NewDense(len(to.words), len(e.warm.Values))
	for word, text := range e.frame().words {
		if id, ok := to.ids.FindString(text); ok {
			copy(moved.Row(int(id)), old.Row(word))
		}
	}
	// Take next the component that has most left beside those already taken.
	projected := matrix.Gram(w, moved, to.basis)
	left := mat.DenseCopyOf(projected)
	var values, vectors []float64
	for len(values) < to.basis.Cols {
		best, most := -1, 0.5
		for i := range e.warm.Values {
			if norm := floats.Norm(left.RawRowView(i), 2); norm > most {
				best, most = i, norm
			}
		}
		if best < 0 {
			break
		}
		values, vectors = append(values, e.warm.Values[best]), append(vectors, projected.RawRowView(best)...)
		axis := floats.ScaleTo(make([]float64, to.basis.Cols), 1/most, left.RawRowView(best))
		for i := range e.warm.Values {
			floats.AddScaled(left.RawRowView(i), -floats.Dot(left.RawRowView(i), axis), axis)
		}
	}
	if len(values) == 0 {
		return nil
	}
	warm := cp.Cubes(values, mat.NewDense(len(values), to.basis.Cols, vectors))
	return &warm
}
