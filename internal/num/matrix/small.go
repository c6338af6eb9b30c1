package matrix

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/par"
)

const (
	// maxNewtonRounds limits the Newton–Schulz iteration. More rounds handle worse conditioning,
	// and delay the fallback to the SVD.
	maxNewtonRounds = 30
	// The iteration ends with the round in which ‖XᵀX − I‖² is below newtonTolerance. Convergence
	// is quadratic, so a smaller value would add a round and gain little in float32.
	newtonTolerance = 1e-5
	// minSingularGuess bounds the guess at the smallest singular value. A lower guess speeds up
	// ill-conditioned matrices, and slows down the others.
	minSingularGuess = 0.01
)

// ErrNotFinite reports a NaN or an infinity in a matrix.
var ErrNotFinite = errors.New("a matrix holds a value that is not finite")

// Eigen returns the eigenvalues of the symmetric part of a, largest first, and
// the eigenvectors as columns.
func Eigen(a mat.Matrix) ([]float64, *mat.Dense, error) {
	n, _ := a.Dims()
	sym := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			x := (a.At(i, j) + a.At(j, i)) / 2
			if math.IsNaN(x) || math.IsInf(x, 0) {
				return nil, nil, ErrNotFinite
			}
			sym.SetSym(i, j, x)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(sym, true) {
		return nil, nil, errors.New("an eigendecomposition did not converge")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	slices.Reverse(values)
	for i := range n {
		slices.Reverse(vectors.RawRowView(i))
	}
	return values, &vectors, nil
}

// ScaleColumns returns a with column j multiplied by values[j] to the given power.
func ScaleColumns(a mat.Matrix, values []float64, power float64) *mat.Dense {
	out, scales := mat.DenseCopyOf(a), make([]float64, len(values))
	for j, v := range values {
		scales[j] = math.Pow(v, power)
	}
	for i := range out.RawMatrix().Rows {
		floats.Mul(out.RawRowView(i), scales)
	}
	return out
}

// Gaussian returns a matrix of standard normal draws.
func Gaussian(rng *rand.Rand, rows, cols int) *mat.Dense {
	data := make([]float64, rows*cols)
	for i := range data {
		data[i] = rng.NormFloat64()
	}
	return mat.NewDense(rows, cols, data)
}

// Orthonormal returns the matrix with orthonormal rows that is nearest to a: its polar factor.
// a must have no more rows than columns. It uses the Newton–Schulz iteration, which needs only
// matrix products, and falls back on gonum's much slower SVD if that does not converge.
func Orthonormal(w par.Workers, a *mat.Dense) (*mat.Dense, error) {
	size := mat.Norm(a, 2)
	if math.IsNaN(size) || math.IsInf(size, 0) {
		return nil, ErrNotFinite
	}
	if size > 0 {
		var scaled mat.Dense
		scaled.Scale(1/size, a.T())
		if x := newtonSchulz(w, From(&scaled)); x != nil {
			return mat.DenseCopyOf(x.Wide().T()), nil
		}
	}
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDThin) {
		return nil, errors.New("a singular value decomposition did not converge")
	}
	var left, right, out mat.Dense
	svd.UTo(&left)
	svd.VTo(&right)
	out.Mul(&left, right.T())
	return &out, nil
}

// newtonSchulz drives the singular values of x, all at most one, to one. It
// returns nil if some are too near zero.
func newtonSchulz(w par.Workers, x *Dense) *Dense {
	next, step := new(Dense), NewDense(x.Cols, x.Cols)
	least := 1.0 // a guess at the smallest singular value
	for round := range maxNewtonRounds {
		gram := Gram(w, x, x)
		// The first round scales x up until the upper bound on its norm is one.
		stretch := 1.0
		if round == 0 {
			stretch = 1 / math.Sqrt(min(1, mat.Norm(gram, 1)))
			for i := range x.Cols {
				least = min(least, max(minSingularGuess, stretch*math.Sqrt(gram.At(i, i))/2))
			}
		}
		// Scaling beyond one raises the small singular values faster, and the iteration brings the
		// large ones back (Chen and Chow).
		over := math.Sqrt(3 / (1 + least + least*least))
		stretch, least = stretch*over, over*least*(3-over*over*least*least)/2
		var off float64
		for i := range x.Cols {
			row := step.Row(i)
			for j, g := range gram.RawRowView(i) {
				g *= stretch * stretch
				if i == j {
					g--
				}
				off += g * g
				row[j] = float32(-stretch * g / 2)
			}
			row[i] += float32(stretch)
		}
		next.Mul(w, x, step)
		x, next = next, x
		if off < newtonTolerance {
			return x
		}
	}
	return nil
}
