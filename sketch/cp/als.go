package cp

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
)

// PlainALS is alternating least squares from one random start, for Steps
// rounds: each factor in turn becomes the best fit given the other two.
func PlainALS(ctx context.Context, t Tensor, o Options) (Result, error) {
	return run(ctx, t, o, false, func(s *solver) (Terms, error) {
		terms := s.randomTerms(s.Rank)
		for round := range 3 * s.Steps {
			factor, err := s.leastSquares(s.tensor, terms, round%3, 0)
			if err != nil {
				return terms, err
			}
			terms.Values, terms.Factors[round%3] = normalise(factor), factor
			s.report(round+1, 3*s.Steps)
		}
		return sorted(terms), nil
	})
}

// ALS is alternating least squares on the residual, for tensors of any shape.
// From a random start it often stalls with two components that cancel, so it
// adds them one by one, each the strongest of what the others leave.
func ALS(ctx context.Context, t Tensor, o Options) (Result, error) {
	return run(ctx, t, o, false, func(s *solver) (found Terms, err error) {
		for rest := s.tensor; len(found.Values) < s.Rank; {
			one, err := s.strongestTerm(rest)
			if err != nil {
				return found, err
			}
			rounds := 3
			found = joined(found, one)
			if len(found.Values) == s.Rank {
				rounds = 15 * s.Steps
			}
			found, rest, err = s.alternate(found, rounds)
			if err != nil {
				return found, err
			}
			s.report(len(found.Values), s.Rank)
		}
		return sorted(found), nil
	})
}

func (s *solver) randomTerms(n int) Terms {
	t := Terms{Values: make([]float64, n)}
	for side, dim := range s.dims {
		t.Factors[side] = s.random(n, dim)
	}
	return t
}

// strongestTerm fits one term from each start, a side at a step, and returns the best.
func (s *solver) strongestTerm(rest Tensor) (Terms, error) {
	t := s.randomTerms(cmp.Or(s.Starts, 10))
	for step := range max(3, s.Steps) {
		if err := s.step(); err != nil {
			return t, err
		}
		first, second := others(step % 3)
		t.Factors[step%3] = rest.Contract(step%3, t.Factors[first], t.Factors[second])
		t.Values = normalise(t.Factors[step%3])
	}
	best := max(0, floats.MaxIdx(t.Values))
	one := Terms{Values: t.Values[best : best+1]}
	for side, f := range t.Factors {
		one.Factors[side] = mat.NewDense(1, s.dims[side], f.RawRowView(best))
	}
	return one, nil
}

// alternate improves all terms together, and returns them with their residual.
// A sketch's noise can make a round worse; that one is taken back.
func (s *solver) alternate(t Terms, rounds int) (Terms, Tensor, error) {
	rest, residual := s.subtract(t)
	for rate := 1.0; rounds > 0 && rate > shortestStep; rounds-- {
		next, left := t, rest
		for side := range next.Factors {
			change, err := s.leastSquares(left, next, side, ridge*residual)
			if err != nil {
				return t, nil, err
			}
			change.Scale(rate, change)
			change.Add(change, scaleRows(mat.DenseCopyOf(next.Factors[side]), next.Values))
			next.Values, next.Factors[side] = normalise(change), change
			left = s.tensor.Minus(next)
		}
		gain := residual - left.Norm()/max(s.norm, math.SmallestNonzeroFloat64)
		if !(gain >= -1e-3*residual) {
			rate /= 2
			continue
		}
		t, rest, residual = next, left, residual-gain
		if math.Abs(gain) < 2e-5*residual+1e-7 {
			break
		}
	}
	return t, rest, nil
}

// ridge, times the residual, damps the steps of terms that are nearly alike.
const ridge = 0.05

// leastSquares returns the factor for one side that best fits a tensor, given the other two.
func (s *solver) leastSquares(tensor Tensor, t Terms, side int, damping float64) (*mat.Dense, error) {
	if err := s.step(); err != nil {
		return nil, err
	}
	first, second := others(side)
	u, v := t.Factors[first], t.Factors[second]
	var gram, other, factor mat.Dense
	gram.Mul(u, u.T())
	other.Mul(v, v.T())
	gram.MulElem(&gram, &other)
	sizes, axes, err := matrix.Eigen(&gram)
	if err != nil {
		return nil, err
	}
	for i := range sizes {
		sizes[i] += damping
		if sizes[i] < 1e-6*sizes[0] {
			sizes[i] = math.Inf(1) // which makes the inverse a pseudoinverse
		}
	}
	factor.Product(matrix.ScaleColumns(axes, sizes, -1), axes.T(), tensor.Contract(side, u, v))
	return &factor, nil
}
