package online

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/sketch/cp"
)

// moments is the first two moments of sums, and the whitening that they give.
type moments struct {
	alpha0   dirichlet
	mean     []float64     // q = Wᵀ·M1
	pairs    *matrix.Dense // M2·W
	gram     *mat.Dense    // Wᵀ·M2·W, which is the identity for the sample that gave W
	scales   []float64     // its eigenvalues, largest first
	whiten   *mat.Dense
	unwhiten *mat.Dense // its inverse
}

func newMoments(o Options, s *sums) (*moments, error) {
	if s.weight <= 0 {
		return nil, errNoPattern
	}
	basis, w, c2 := s.frame.basis, o.workers(), o.dirichlet().inSecond()
	m := &moments{alpha0: o.dirichlet(), mean: make([]float64, basis.Cols), pairs: matrix.NewDense(basis.Rows, basis.Cols)}
	for word, n := range s.first {
		for j, x := range basis.Row(word) {
			m.mean[j] += n / s.weight * float64(x)
		}
	}
	for word, n := range s.first {
		row := m.pairs.Row(word)
		for j, x := range s.second.RawRowView(word) {
			row[j] = float32((x - c2*n*m.mean[j]) / s.weight)
		}
	}
	m.gram = matrix.Gram(w, basis, m.pairs)
	scales, axes, err := matrix.Eigen(m.gram)
	if err != nil {
		return nil, err
	}
	if scales[0] <= 0 {
		return nil, errNoPattern
	}
	m.scales = scales
	floored := make([]float64, len(scales))
	for i, x := range scales {
		floored[i] = max(x, 0.01*scales[0])
	}
	m.whiten, m.unwhiten = matrix.ScaleColumns(axes, floored, -0.5), mat.DenseCopyOf(matrix.ScaleColumns(axes, floored, 0.5).T())
	return m, nil
}

// third returns M3(W,W,W): the raw third moment, less the terms that hold the mean.
func (m *moments) third(s *sums) thirdMoment {
	t, dim := s.frame.newThird(), len(m.mean)
	mixed, cubed := m.alpha0.inThird()
	t.add(1/s.weight, s.third)
	// The projected M2 is Σ u⊗u over the rows u of the root of gram.
	means, signed := mat.NewDense(dim, dim, nil), matrix.Product(1, m.whiten.T(), m.gram)
	for i := range dim {
		sign := floats.Dot(signed.RawRowView(i), mat.Col(nil, i, m.whiten)) // one, unless the whitening was floored
		floats.ScaleTo(means.RawRowView(i), -3*mixed*sign, m.mean)
	}
	t.AddProducts(m.unwhiten, means)
	t.AddCubes([]float64{-cubed}, mat.NewDense(1, dim, m.mean))
	return t
}

// words returns, as columns, the vectors over words of whitened components: M2·W·v.
func (m *moments) words(w par.Workers, whitened *mat.Dense) *matrix.Dense {
	out := new(matrix.Dense)
	out.Mul(w, m.pairs, matrix.From(matrix.Product(w, m.whiten, whitened.T())))
	return out
}

// spectral is the tensor's answer, before refinement.
type spectral struct {
	cp.Result
	projected *cp.Terms
	byWord    *matrix.Dense // the frame's words × components
}

func (e *Engine) decompose(ctx context.Context, slack float64) (*spectral, error) {
	if e.sums.unsettled > slack*e.sums.weight {
		e.sums.settle(slack / 2 * e.sums.weight)
	}
	w := e.options.workers()
	m, err := newMoments(e.options, e.sums)
	if err != nil {
		return nil, err
	}
	opts := cp.Options{Rank: len(m.mean), Whiten: m.whiten, Seed: e.options.Seed + e.clock.seen, Workers: e.options.Workers}
	if e.warm != nil {
		start := cp.Cubes(e.warm.Values, matrix.Product(w, e.warm.Factors[0], m.whiten))
		opts.Start = &start
	}
	solve := []cp.Solver{SolverResidual: cp.Orthogonal, SolverPower: cp.Power, SolverALS: cp.ALS}[e.options.Solver]
	result, err := solve(ctx, m.third(e.sums).tensor(e.options.Workers), opts)
	if err != nil {
		return nil, err
	}
	projected := cp.Cubes(result.Values, matrix.Product(w, result.Factors[0], m.unwhiten))
	return &spectral{result, &projected, m.words(w, result.Factors[0])}, nil
}

// topics turns the components into topics over the frame's words, up to a
// factor: each gets the sign that makes it mostly positive, and the rest is cut off.
func (s *spectral) topics() *matrix.Dense {
	signs := s.byWord.ColumnSums()
	for word := range s.byWord.Rows {
		row := s.byWord.Row(word)
		for j, x := range row {
			row[j] = max(0, x*float32(math.Copysign(1, signs[j])))
		}
	}
	return s.byWord
}
