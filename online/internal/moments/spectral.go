package moments

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/sketch/cp"
)

// varianceFloor is the least variance that whitening divides by, as a share of
// the largest. It keeps a direction whose theme has died from magnifying noise.
const varianceFloor = 0.01

// whitening is the centred first and second moments of some sums, in one block. The
// basis W whitens the sample that it came from; these correct it for the whole stream.
type whitening struct {
	sums      *Sums
	block     int
	workers   par.Workers
	alpha0    dirichlet
	mean      []float64     // Wᵀ·M1
	pairs     *matrix.Dense // M2·W
	gram      *mat.Dense    // Wᵀ·M2·W, which is the identity for the sample that gave W
	variances []float64     // the eigenvalues of gram, largest first
	whiten    *mat.Dense
	unwhiten  *mat.Dense // its inverse
}

// eachWhitening calls do with the whitening of every block, in parallel. It returns the first block's error.
func eachWhitening(c Config, s *Sums, do func(*whitening) error) error {
	if s.weight <= 0 {
		return errNoPattern
	}
	mean, errs := s.basis.projectWords(s.first, 1/s.weight), make([]error, len(s.third))
	s.basis.eachBlock(func(i int, b block) {
		w := &whitening{sums: s, block: i, workers: workersEach(c.Workers, len(errs)), alpha0: dirichlet(c.Alpha0), mean: mean[b.lo:b.hi]}
		errs[i] = w.compute()
		if errs[i] == nil {
			errs[i] = do(w)
		}
	})
	return cmp.Or(errs...)
}

func (w *whitening) compute() error {
	s, b, meanShare := w.sums, w.sums.basis.blocks[w.block], w.alpha0.inSecond()
	w.pairs = matrix.NewDense(len(s.first), b.size())
	for word, n := range s.first {
		row := w.pairs.Row(word)
		for j, x := range s.second.RawRowView(word)[b.lo:b.hi] {
			row[j] = float32((x - meanShare*n*w.mean[j]) / s.weight)
		}
	}
	w.gram = matrix.Gram(w.workers, s.basis.projection.Columns(b.lo, b.hi), w.pairs)
	variances, axes, err := matrix.Eigen(w.gram)
	if err != nil {
		return err
	}
	if variances[0] <= 0 {
		return errNoPattern
	}
	w.variances = variances
	floored := make([]float64, len(variances))
	for i, x := range variances {
		floored[i] = max(x, varianceFloor*variances[0])
	}
	w.whiten = matrix.ScaleColumns(axes, floored, -0.5)
	w.unwhiten = mat.DenseCopyOf(matrix.ScaleColumns(axes, floored, 0.5).T())
	return nil
}

// centredThird returns M3(W,W,W): the raw third moment, less the terms that hold the mean.
func (w *whitening) centredThird() thirdMoment {
	s := w.sums
	t, dim := s.basis.newThird(s.basis.blocks[w.block]), len(w.mean)
	mixed, cubed := w.alpha0.inThird()
	t.add(1/s.weight, s.third[w.block])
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
func (w *whitening) overWords(whitened *mat.Dense) *matrix.Dense {
	out := new(matrix.Dense)
	out.Mul(w.workers, w.pairs, matrix.From(matrix.Product(w.workers, w.whiten, whitened.T())))
	return out
}

// Decomposition is the spectral estimate of the topics, before refinement.
type Decomposition struct {
	// Topics is the basis's words × components. A column is not negative, and not normalised.
	Topics     *matrix.Dense
	Residual   float64 // the share of the tensor's norm that the components leave unexplained
	Iterations int     // the most that a block took

	projected []*cp.Terms
}

// Decompose runs the solver on each block of the third moment, from the warm start if there is
// one. First it sketches the diagonal correction, if more than a tolerated share
// of the weight is pending. The salt varies the solver's random choices.
func (e *Estimator) Decompose(ctx context.Context, tolerance float64, salt uint64) (*Decomposition, error) {
	s := e.state.Sums
	if s.pending > tolerance*s.weight {
		s.applyCorrection(tolerance / 2 * s.weight)
	}
	n := len(s.third)
	d := &Decomposition{Topics: matrix.NewDense(len(s.first), s.basis.Dimensions()), projected: make([]*cp.Terms, n)}
	norms, residuals, iterations := make([]float64, n), make([]float64, n), make([]int, n)
	err := eachWhitening(e.config, s, func(w *whitening) error {
		options := cp.Options{Rank: len(w.mean), Whiten: w.whiten, Seed: e.config.Seed + salt, Workers: int(w.workers)}
		if warm := e.state.WarmStart[w.block]; warm != nil {
			options.Start = new(cp.Cubes(warm.Values, matrix.Product(w.workers, warm.Factors[0], w.whiten)))
		}
		tensor := w.centredThird().tensor(int(w.workers))
		result, err := e.config.Solver(ctx, tensor, options)
		if err != nil {
			return err
		}
		norms[w.block], iterations[w.block] = tensor.Norm(), result.Iterations
		residuals[w.block] = result.Residual * norms[w.block]
		d.projected[w.block] = new(cp.Cubes(result.Values, matrix.Product(w.workers, result.Factors[0], w.unwhiten)))
		d.Topics.SetColumns(s.basis.blocks[w.block].lo, positiveParts(w.overWords(result.Factors[0])))
		return nil
	})
	if err != nil {
		return nil, err
	}
	d.Residual, d.Iterations = floats.Norm(residuals, 2)/max(floats.Norm(norms, 2), math.SmallestNonzeroFloat64), slices.Max(iterations)
	return d, nil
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
