package matrix

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// maxProducts limits how often Top applies the operator. It bounds the time spent on a flat
	// spectrum, at the price of rougher eigenvectors.
	maxProducts = 40
	// One Chebyshev filter amplifies a direction by at most about maxGain, and has at most degree
	// maxDegree. Stronger filters need fewer Rayleigh–Ritz steps, but the weak directions drown in
	// the rounding of float32.
	maxGain, maxDegree = 1000, 6
	// Top ends when the wanted eigenvalues change by less than eigenTolerance, relatively and on
	// average. A smaller value gives better eigenvectors for more products.
	eigenTolerance = 0.01
	// The change of an eigenvalue is measured against at least this fraction of the largest. A
	// lower fraction would let values near zero delay the end.
	smallEigenvalue = 0.05
	// The block has want/oversampleDivisor + minOversample extra vectors, or more. They speed up
	// convergence, and make each product dearer.
	oversampleDivisor, minOversample = 10, 4
	// A block of over maxRitzColumns is only orthonormalised between the filters, and gets one Rayleigh–Ritz
	// step at the end. The steps speed up convergence, but their cost is cubic and comes to dominate.
	maxRitzColumns = 192
	// The damped interval is at least this share of the spectrum, plus this width, so that it never vanishes.
	minDampedShare, minDampedWidth = 1e-3, 1e-9
	// minGainArgument keeps acosh above zero when the largest eigenvalue is at the edge of the damped interval.
	minGainArgument = 1.01
	// valuesPerTask is how many values a worker combines at once. More cost less to hand out, and
	// balance less evenly.
	valuesPerTask = 1 << 14
)

// Operator is a symmetric matrix that is given only by a function that multiplies by it.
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
		linearCombination(w, rest, -1, x, 1, x, 0)
		op.Apply(dst, rest)
		inside.Mul(w, span, From(Gram(w, span, dst)))
		linearCombination(w, dst, 1, inside, -1, inside, 0)
	}}
}

// Within is like Top, but restricted to the span of the columns of x. It is one Rayleigh–Ritz step.
func Within(w par.Workers, op Operator, x *Dense) ([]float64, *Dense, error) {
	out := new(Dense)
	op.Apply(out, x)
	p, err := project(w, x, out)
	if err != nil {
		return nil, nil, err
	}
	values, rotation, err := p.ritz(w)
	if err != nil {
		return nil, nil, err
	}
	out.Mul(w, x, rotation)
	return values, out, nil
}

// Top returns the algebraically largest eigenvalues of op, largest first, and their
// eigenvectors as columns. The first want are followed by a few less accurate ones. There are
// fewer if op.Size is smaller.
//
// It uses subspace iteration with a Chebyshev filter, which damps the whole spectrum below the
// block's eigenvalues. Plain power iteration would favour large negative eigenvalues.
func Top(ctx context.Context, w par.Workers, op Operator, want int, rng *rand.Rand) ([]float64, *Dense, error) {
	x, ax, spare := NewDense(op.Size, min(op.Size, kernel.Stride(want+want/oversampleDivisor+minOversample))), new(Dense), new(Dense)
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
		p, err := project(w, x, ax)
		if err != nil {
			return nil, nil, err
		}
		values, rotation := p.quotients(), p.orthonormalise
		last := func() bool { return products >= maxProducts || x.Cols == op.Size || converged(before, values, want) }
		done := x.Cols > maxRitzColumns && last()
		if done || x.Cols <= maxRitzColumns {
			values, rotation, err = p.ritz(w)
			if err != nil {
				return nil, nil, err
			}
			done = done || last()
		}
		spare.Mul(w, x, rotation)
		x, spare = spare, x
		if done {
			return values, x, nil
		}
		spare.Mul(w, ax, rotation)
		ax, spare = spare, ax

		// Map [Floor, cut] to [−1, 1], and run T(n+1) = 2t·T(n) − T(n−1).
		cut := max(values[len(values)-1], op.Floor+minDampedShare*(values[0]-op.Floor)+minDampedWidth)
		mid, half := (cut+op.Floor)/2, (cut-op.Floor)/2
		degree := 2 // the first Ritz values come from random vectors, so they cannot predict the gain
		if before != nil {
			degree = int(min(maxDegree, max(1, math.Acosh(maxGain)/math.Acosh(max(minGainArgument, (values[0]-mid)/half)))))
		}
		linearCombination(w, ax, 1/half, x, -mid/half, x, 0)
		x, spare, ax = ax, x, spare
		for range degree - 1 {
			op.Apply(ax, x)
			linearCombination(w, ax, 2/half, x, -2*mid/half, spare, -1)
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
		change += math.Abs(values[i]-before[i]) / max(values[i], smallEigenvalue*math.Abs(values[0]))
	}
	return change < eigenTolerance*float64(n)
}

// linearCombination sets x = a·x + b·y + c·z.
func linearCombination(w par.Workers, x *Dense, a float64, y *Dense, b float64, z *Dense, c float64) {
	a32, b32, c32 := float32(a), float32(b), float32(c)
	w.For(len(x.Data), valuesPerTask, func(_, lo, hi int) {
		xs := x.Data[lo:hi]
		ys, zs := y.Data[lo:hi][:len(xs)], z.Data[lo:hi][:len(xs)]
		for i := range xs {
			xs[i] = a32*xs[i] + b32*ys[i] + c32*zs[i]
		}
	})
}
