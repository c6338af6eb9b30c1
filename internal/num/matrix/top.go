package matrix

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/par"
)

// Operator is a symmetric matrix that is known by its products.
type Operator struct {
	Size  int
	Floor float64             // no eigenvalue is below this
	Apply func(dst, x *Dense) // sets dst to the operator times x
}

// Outside returns op with the span of some orthonormal columns projected out.
func (op Operator) Outside(w par.Workers, span *Dense) Operator {
	inside, rest := new(Dense), new(Dense)
	return Operator{op.Size, op.Floor, func(dst, x *Dense) {
		rest.Mul(w, span, From(Gram(w, span, x)))
		mix(w, rest, -1, x, 1, x, 0)
		op.Apply(dst, rest)
		inside.Mul(w, span, From(Gram(w, span, dst)))
		mix(w, dst, 1, inside, -1, inside, 0)
	}}
}

// Within is like Top, but looks no further than the span of the columns of x.
func Within(w par.Workers, op Operator, x *Dense) ([]float64, *Dense, error) {
	out := new(Dense)
	op.Apply(out, x)
	values, turn, err := ritz(w, x, out)
	if err != nil {
		return nil, nil, err
	}
	out.Mul(w, x, turn)
	return values, out, nil
}

const (
	maxProducts = 40   // of the operator with the block
	maxGain     = 1000 // how far one filter may lift a direction; float32 must keep the rest
	settled     = 0.01 // relative change of the wanted eigenvalues that ends the search
)

// Top returns the algebraically largest eigenvalues of op, largest first, and
// the eigenvectors as columns: the wanted ones and a few rougher ones after
// them, or fewer if the operator has no more.
//
// It iterates a block of vectors under a Chebyshev filter that damps all of
// the spectrum below the block, where plain powers would favour large negative
// eigenvalues.
func Top(ctx context.Context, w par.Workers, op Operator, want int, rng *rand.Rand) ([]float64, *Dense, error) {
	x, ax, spare := NewDense(op.Size, min(op.Size, kernel.Stride(want+want/10+4))), new(Dense), new(Dense)
	for i := range x.Rows {
		for j := range x.Cols {
			x.Row(i)[j] = 2*rng.Float32() - 1
		}
	}
	var before []float64
	for products := 1; ; products++ {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		op.Apply(ax, x)
		values, turn, err := ritz(w, x, ax)
		if err != nil {
			return nil, nil, err
		}
		spare.Mul(w, x, turn)
		x, spare = spare, x
		if products >= maxProducts || x.Cols == op.Size || converged(before, values, want) {
			return values, x, nil
		}
		spare.Mul(w, ax, turn)
		ax, spare = spare, ax

		// Map [Floor, cut] to [−1, 1], and run T(n+1) = 2t·T(n) − T(n−1).
		cut := max(values[len(values)-1], op.Floor+1e-3*(values[0]-op.Floor)+1e-9)
		mid, half := (cut+op.Floor)/2, (cut-op.Floor)/2
		degree := 2 // the random block's values say nothing yet about the gain
		if before != nil {
			degree = int(min(6, max(1, math.Acosh(maxGain)/math.Acosh(max(1.01, (values[0]-mid)/half)))))
		}
		mix(w, ax, 1/half, x, -mid/half, x, 0)
		x, spare, ax = ax, x, spare
		for range degree - 1 {
			op.Apply(ax, x)
			mix(w, ax, 2/half, x, -2*mid/half, spare, -1)
			x, spare, ax = ax, x, spare
			products++
		}
		before = values
	}
}

func converged(before, values []float64, want int) bool {
	n := min(want, len(values))
	if len(before) < n {
		return false
	}
	var change float64
	for i := range n {
		change += math.Abs(values[i]-before[i]) / max(values[i], 0.05*math.Abs(values[0]))
	}
	return change < settled*float64(n)
}

// mix sets x = a·x + b·y + c·z.
func mix(w par.Workers, x *Dense, a float64, y *Dense, b float64, z *Dense, c float64) {
	a32, b32, c32 := float32(a), float32(b), float32(c)
	w.For(len(x.Data), 1<<14, func(_, lo, hi int) {
		xs := x.Data[lo:hi]
		ys, zs := y.Data[lo:hi][:len(xs)], z.Data[lo:hi][:len(xs)]
		for i := range xs {
			xs[i] = a32*xs[i] + b32*ys[i] + c32*zs[i]
		}
	})
}

// ritz returns the operator's eigenvalues within the span of x, and the matrix
// that turns x into their orthonormal eigenvectors.
func ritz(w par.Workers, x, ax *Dense) ([]float64, *Dense, error) {
	gram, norms := Gram(w, x, x), make([]float64, x.Cols)
	for j := range norms {
		norms[j] = math.Sqrt(gram.At(j, j)) + 1e-30
	}
	sym := mat.NewSymDense(x.Cols, nil)
	for i := range norms {
		for j := i; j < len(norms); j++ {
			sym.SetSym(i, j, gram.At(i, j)/norms[i]/norms[j])
		}
	}
	// A small ridge lets columns that have become dependent shrink to nothing.
	var chol mat.Cholesky
	for ridge := 1e-7; !chol.Factorize(sym); ridge *= 10 {
		if ridge > 1 {
			return nil, nil, ErrNotFinite
		}
		for i := range norms {
			sym.SetSym(i, i, 1+ridge)
		}
	}
	var inverse mat.TriDense
	if err := inverse.InverseTri(chol.RawU()); err != nil && !errors.As(err, new(mat.Condition)) {
		return nil, nil, err
	}
	var whiten, small, turn mat.Dense
	whiten.CloneFrom(ScaleColumns(inverse.T(), norms, -1).T())
	small.Product(whiten.T(), Gram(w, x, ax), &whiten)
	values, vectors, err := Eigen(&small)
	if err != nil {
		return nil, nil, err
	}
	turn.Mul(&whiten, vectors)
	return values, From(&turn), nil
}
