package matrix

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/par"
)

const (
	// firstRidge is the first ridge that is tried on a singular Gram matrix. It is about the
	// rounding error of float32.
	firstRidge = 1e-7
	// tinyNorm prevents a division by the length of a zero column.
	tinyNorm = 1e-30
)

// Orthonormaliser returns the triangular matrix by which x must be multiplied to have orthonormal
// columns, by the Cholesky factor of its Gram matrix. Columns that depend on earlier ones shrink to nothing.
func Orthonormaliser(w par.Workers, x *Dense) (*mat.Dense, error) {
	gram, norms := Gram(w, x, x), make([]float64, x.Cols)
	for j := range norms {
		norms[j] = math.Sqrt(gram.At(j, j)) + tinyNorm
	}
	sym := mat.NewSymDense(x.Cols, nil)
	for i := range norms {
		for j := i; j < len(norms); j++ {
			sym.SetSym(i, j, gram.At(i, j)/norms[i]/norms[j])
		}
	}
	var chol mat.Cholesky
	for ridge := firstRidge; !chol.Factorize(sym); ridge *= 10 {
		if ridge > 1 {
			return nil, ErrNotFinite
		}
		for i := range norms {
			sym.SetSym(i, i, 1+ridge)
		}
	}
	var inverse mat.TriDense
	if err := inverse.InverseTri(chol.RawU()); err != nil && !errors.As(err, new(mat.Condition)) {
		return nil, err
	}
	return mat.DenseCopyOf(ScaleColumns(inverse.T(), norms, -1).T()), nil
}

// projection is an operator within the span of the columns of some x.
type projection struct {
	orthonormalise *Dense     // x times this has orthonormal columns
	small          *mat.Dense // the operator in their basis
}

// project is given x, and the operator's product ax with it.
func project(w par.Workers, x, ax *Dense) (projection, error) {
	factor, err := Orthonormaliser(w, x)
	if err != nil {
		return projection{}, err
	}
	return projection{From(factor), Product(w, factor.T(), Product(w, Gram(w, x, ax), factor))}, nil
}

// quotients returns the Rayleigh quotients of the orthonormal columns, largest first. They approach the eigenvalues.
func (p projection) quotients() []float64 {
	values := make([]float64, p.orthonormalise.Cols)
	for i := range values {
		values[i] = p.small.At(i, i)
	}
	slices.Sort(values)
	slices.Reverse(values)
	return values
}

// ritz performs a Rayleigh–Ritz step. It returns the Ritz values, and the
// matrix by which x must be multiplied to give orthonormal Ritz vectors.
func (p projection) ritz(w par.Workers) ([]float64, *Dense, error) {
	values, vectors, err := Eigen(p.small)
	if err != nil {
		return nil, nil, err
	}
	rotation := new(Dense)
	rotation.Mul(w, p.orthonormalise, From(vectors))
	return values, rotation, nil
}
