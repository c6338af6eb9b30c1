package cp

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	// defaultALSStarts is the number of random starts for each component. More starts are likelier
	// to find the strongest component, and each costs a contraction a step.
	defaultALSStarts = 10
	// ALS runs interimRounds after each new component but the last, and then up to
	// finalRoundsPerStep times Options.Steps. More rounds fit better and take longer.
	interimRounds, finalRoundsPerStep = 3, 15
	// ridge times the relative residual is added to the diagonal of the Gram matrix. A larger
	// ridge steadies nearly collinear terms, and slows convergence.
	ridge = 0.05
	// toleratedGrowth is the fraction by which a round may raise the residual before it is undone.
	// A smaller value undoes more rounds for mere sketch noise.
	toleratedGrowth = 1e-3
	// alsTolerance is the relative change of the residual at which ALS has converged. A smaller
	// value gives more digits for more rounds.
	alsTolerance = 2e-5
	// pseudoinverseCutoff is the fraction of the largest eigenvalue below which one counts as
	// zero. A lower cutoff separates closer terms, and amplifies more noise.
	pseudoinverseCutoff = 1e-6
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

// ALS is alternating least squares on the residual, for tensors of any shape. It adds
// components one at a time, each the strongest in the residual of the others. Starting them
// all at random would often stall with two components that cancel.
func ALS(ctx context.Context, t Tensor, o Options) (Result, error) {
	return run(ctx, t, o, false, func(s *solver) (found Terms, err error) {
		for rest := s.tensor; len(found.Values) < s.Rank; {
			one, err := s.strongestTerm(rest)
			if err != nil {
				return found, err
			}
			rounds := interimRounds
			found = joined(found, one)
			if len(found.Values) == s.Rank {
				rounds = finalRoundsPerStep * s.Steps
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
	for mode, dim := range s.dims {
		t.Factors[mode] = s.random(n, dim)
	}
	return t
}

// strongestTerm fits a rank-one term to rest from each random start, updating one mode in each
// step. It returns the term with the largest value.
func (s *solver) strongestTerm(rest Tensor) (Terms, error) {
	t := s.randomTerms(cmp.Or(s.Starts, defaultALSStarts))
	for step := range max(3, s.Steps) {
		if err := s.step(); err != nil {
			return t, err
		}
		first, second := otherModes(step % 3)
		t.Factors[step%3] = rest.Contract(step%3, t.Factors[first], t.Factors[second])
		t.Values = normalise(t.Factors[step%3])
	}
	best := max(0, floats.MaxIdx(t.Values))
	one := Terms{Values: t.Values[best : best+1]}
	for mode, f := range t.Factors {
		one.Factors[mode] = mat.NewDense(1, s.dims[mode], f.RawRowView(best))
	}
	return one, nil
}

// alternate improves all terms together by ALS, and returns them with their residual. Sketch
// noise can make a round worse. Such a round is undone, and the step size is halved.
func (s *solver) alternate(t Terms, rounds int) (Terms, Tensor, error) {
	rest, residual := s.subtract(t)
	for rate := 1.0; rounds > 0 && rate > shortestStep; rounds-- {
		next, left := t, rest
		for mode := range next.Factors {
			change, err := s.leastSquares(left, next, mode, ridge*residual)
			if err != nil {
				return t, nil, err
			}
			change.Scale(rate, change)
			change.Add(change, scaleRows(mat.DenseCopyOf(next.Factors[mode]), next.Values))
			next.Values, next.Factors[mode] = normalise(change), change
			left = s.tensor.Minus(next)
		}
		gain := residual - left.Norm()/max(s.norm, math.SmallestNonzeroFloat64)
		if !(gain >= -toleratedGrowth*residual) {
			rate /= 2
			continue
		}
		t, rest, residual = next, left, residual-gain
		if math.Abs(gain) < alsTolerance*residual+absoluteTolerance {
			break
		}
	}
	return t, rest, nil
}

// leastSquares returns the factor for one mode that best fits a tensor, given the other two.
func (s *solver) leastSquares(tensor Tensor, t Terms, mode int, damping float64) (*mat.Dense, error) {
	if err := s.step(); err != nil {
		return nil, err
	}
	first, second := otherModes(mode)
	u, v := t.Factors[first], t.Factors[second]
	var gram, other, factor mat.Dense
	gram.Mul(u, u.T())
	other.Mul(v, v.T())
	gram.MulElem(&gram, &other)
	eigenvalues, eigenvectors, err := matrix.Eigen(&gram)
	if err != nil {
		return nil, err
	}
	for i := range eigenvalues {
		eigenvalues[i] += damping
		if eigenvalues[i] < pseudoinverseCutoff*eigenvalues[0] {
			eigenvalues[i] = math.Inf(1) // its reciprocal is zero, as in a pseudoinverse
		}
	}
	factor.Product(matrix.ScaleColumns(eigenvectors, eigenvalues, -1), eigenvectors.T(), tensor.Contract(mode, u, v))
	return &factor, nil
}
