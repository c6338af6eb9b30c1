package moments

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/sketch/cp"
)

// varianceFloor is the least variance that whitening divides by, as a share of
// the largest. It keeps a direction whose theme has died from magnifying noise.
const varianceFloor = 0.01

// whitening is the centred first and second moments of some sums. The basis W
// whitens the sample that it came from; these correct it for the whole stream.
type whitening struct {
	alpha0    dirichlet
	mean      []float64     // Wᵀ·M1
	pairs     *matrix.Dense // M2·W
	gram      *mat.Dense    // Wᵀ·M2·W, which is the identity for the sample that gave W
	variances []float64     // the eigenvalues of gram, largest first
	whiten    *mat.Dense
	unwhiten  *mat.Dense // its inverse
}

func newWhitening(c Config, s *Sums) (*whitening, error) {
	if s.weight <= 0 {
		return nil, errNoPattern
	}
	projection := s.basis.projection
	w := &whitening{alpha0: dirichlet(c.Alpha0), mean: make([]float64, projection.Cols), pairs: matrix.NewDense(projection.Rows, projection.Cols)}
	for word, n := range s.first {
		for j, x := range projection.Row(word) {
			w.mean[j] += n / s.weight * float64(x)
		}
	}
	meanShare := w.alpha0.inSecond()
	for word, n := range s.first {
		row := w.pairs.Row(word)
		for j, x := range s.second.RawRowView(word) {
			row[j] = float32((x - meanShare*n*w.mean[j]) / s.weight)
		}
	}
	w.gram = matrix.Gram(c.Workers, projection, w.pairs)
	variances, axes, err := matrix.Eigen(w.gram)
	if err != nil {
		return nil, err
	}
	if variances[0] <= 0 {
		return nil, errNoPattern
	}
	w.variances = variances
	floored := make([]float64, len(variances))
	for i, x := range variances {
		floored[i] = max(x, varianceFloor*variances[0])
	}
	w.whiten = matrix.ScaleColumns(axes, floored, -0.5)
	w.unwhiten = mat.DenseCopyOf(matrix.ScaleColumns(axes, floored, 0.5).T())
	return w, nil
}

// centredThird returns M3(W,W,W): the raw third moment, less the terms that hold the mean.
func (w *whitening) centredThird(s *Sums) thirdMoment {
	t, dim := s.basis.newThird(), len(w.mean)
	mixed, cubed := w.alpha0.inThird()
	t.add(1/s.weight, s.third)
	// The projected M2 is Σ u⊗u over the rows u of unwhiten.
	means, signed := mat.NewDense(dim, dim, nil), matrix.Product(1, w.whiten.T(), w.gram)
	for i := range dim {
		sign := floats.Dot(signed.RawRowView(i), mat.Col(nil, i, w.whiten)) // one, unless the variance was floored
		floats.ScaleTo(means.RawRowView(i), -3*mixed*sign, w.mean)
	}
	t.AddProducts(w.unwhiten, means)
	t.AddCubes([]float64{-cubed}, mat.NewDense(1, dim, w.mean))
	return t
}

// overWords maps whitened components, which are rows, back to columns over words: M2·W·v.
func (w *whitening) overWords(workers par.Workers, whitened *mat.Dense) *matrix.Dense {
	out := new(matrix.Dense)
	out.Mul(workers, w.pairs, matrix.From(matrix.Product(workers, w.whiten, whitened.T())))
	return out
}

// Decomposition is the spectral estimate of the topics, before refinement.
type Decomposition struct {
	// Topics is the basis's words × components. A column is not negative, and not normalised.
	Topics     *matrix.Dense
	Residual   float64 // the share of the tensor's norm that the components leave unexplained
	Iterations int

	projected *cp.Terms
}

// Decompose runs the solver on the third moment, from the warm start if there is
// one. First it sketches the diagonal correction, if more than a tolerated share
// of the weight is pending. The salt varies the solver's random choices.
func (e *Estimator) Decompose(ctx context.Context, tolerance float64, salt uint64) (*Decomposition, error) {
	s, workers := e.state.Sums, e.config.Workers
	if s.pending > tolerance*s.weight {
		s.applyCorrection(tolerance / 2 * s.weight)
	}
	w, err := newWhitening(e.config, s)
	if err != nil {
		return nil, err
	}
	options := cp.Options{Rank: len(w.mean), Whiten: w.whiten, Seed: e.config.Seed + salt, Workers: int(workers)}
	if warm := e.state.WarmStart; warm != nil {
		options.Start = new(cp.Cubes(warm.Values, matrix.Product(workers, warm.Factors[0], w.whiten)))
	}
	result, err := e.config.Solver(ctx, w.centredThird(s).tensor(int(workers)), options)
	if err != nil {
		return nil, err
	}
	return &Decomposition{
		Topics: positiveParts(w.overWords(workers, result.Factors[0])), Residual: result.Residual, Iterations: result.Iterations,
		projected: new(cp.Cubes(result.Values, matrix.Product(workers, result.Factors[0], w.unwhiten))),
	}, nil
}

// Accept makes a decomposition the warm start of the next.
func (e *Estimator) Accept(d *Decomposition) { e.state.WarmStart = d.projected }

// positiveParts gives each column the sign that makes it mostly positive, and sets what is still negative to zero.
func positiveParts(m *matrix.Dense) *matrix.Dense {
	signs := m.ColumnSums()
	for word := range m.Rows {
		row := m.Row(word)
		for j, x := range row {
			row[j] = max(0, x*float32(math.Copysign(1, signs[j])))
		}
	}
	return m
}
