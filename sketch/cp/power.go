package cp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// defaultPowerStarts is the number of random starts for each component. More starts are
	// likelier to find the strongest component, and each costs a contraction a step.
	defaultPowerStarts = 30
	// Residual refines all components for interimSteps after each new one, and at the end for up
	// to finalStepsFactor times Options.Steps. More steps fit better and take longer.
	interimSteps, finalStepsFactor = 6, 10
	// extraComponents is how many components Residual finds beyond the rank, before it keeps the
	// strongest. More are likelier to include one that noise has hidden, and take longer.
	extraComponents = 3
	// goodFit is the relative residual below which the search for extra components is skipped. A
	// higher value saves that time more often, and may miss a weak component.
	goodFit = 0.01
	// residualMargin is the factor by which the reselected components may raise the residual and
	// still be kept. It allows for the noise in a sketch's estimate of the norm.
	residualMargin = 1.02
	// refineTolerance is the relative change of the residual at which refineJointly has converged.
	// A smaller value gives more digits for more steps.
	refineTolerance = 1e-5
)

// Power is the robust tensor power method, for symmetric tensors with
// orthogonal components: iterate u ← T(I,u,u) from several starts, keep the
// best, subtract it, and repeat.
func Power(ctx context.Context, t Tensor, o Options) (Result, error) {
	return run(ctx, t, o, true, func(s *solver) (found Terms, err error) {
		for rest := s.tensor; len(found.Values) < s.Rank && err == nil; {
			var one Terms
			one, err = s.strongest(func(u *mat.Dense) *mat.Dense { return rest.Contract(0, u, u) }, func(u *mat.Dense) []float64 { return cubic(rest, u) })
			if err == nil {
				rest, found = rest.Minus(one), joined(found, one)
				s.report(len(found.Values), s.Rank)
			}
		}
		return sorted(found), err
	})
}

// Residual finds the strongest components of a symmetric tensor. Like Power it finds them one
// at a time, but after each it refines all the components so far against their residual.
func Residual(ctx context.Context, t Tensor, o Options) (Result, error) {
	return run(ctx, t, o, true, func(s *solver) (Terms, error) {
		found, rest, err := s.extend(Terms{}, s.tensor, s.Rank)
		if err == nil {
			found, rest, err = s.refineJointly(found, finalStepsFactor*s.Steps)
		}
		if err != nil || s.Rank+extraComponents > s.dims[0] || rest.Norm() < goodFit*s.norm {
			return sorted(found), err
		}
		// Noise can hide a component, or rank a weaker one ahead of it. Find a few more, and keep the strongest.
		more, _, err := s.extend(found, rest, s.Rank+extraComponents)
		if err != nil {
			return found, err
		}
		more = sorted(more)
		more, left, err := s.refineJointly(Cubes(more.Values[:s.Rank], mat.DenseCopyOf(more.Factors[0].Slice(0, s.Rank, 0, s.dims[0]))), finalStepsFactor*s.Steps)
		if err == nil && left.Norm() < residualMargin*rest.Norm() {
			found = more
		}
		return sorted(found), err
	})
}

// extend adds components to found until there are rank of them. It takes and returns their residual.
func (s *solver) extend(found Terms, rest Tensor, rank int) (Terms, Tensor, error) {
	for len(found.Values) < rank {
		step := func(u *mat.Dense) *mat.Dense { return contractResidual(rest, u) }
		one, err := s.strongest(step, func(u *mat.Dense) []float64 { return rowDots(step(u), u) })
		if err == nil {
			found, rest, err = s.refineJointly(joined(found, one), interimSteps)
		}
		if err != nil {
			return found, nil, err
		}
		s.report(len(found.Values), s.Rank+extraComponents)
	}
	return found, rest, nil
}

// strongest runs the power iteration from all starts in one batch, and returns the result with
// the largest value.
func (s *solver) strongest(step func(*mat.Dense) *mat.Dense, value func(*mat.Dense) []float64) (Terms, error) {
	u := s.random(cmp.Or(s.Starts, defaultPowerStarts), s.dims[0])
	for range s.Steps {
		if err := s.step(); err != nil {
			return Terms{}, err
		}
		u = step(u)
		normalise(u)
	}
	values := value(u)
	best := max(0, floats.MaxIdx(values))
	vector := floats.ScaleTo(make([]float64, s.dims[0]), math.Copysign(1, values[best]), u.RawRowView(best))
	return Cubes([]float64{math.Abs(values[best])}, mat.NewDense(1, len(vector), vector)), nil
}

// joined returns the terms of a followed by those of b. Factors that are one matrix in a stay one matrix.
func joined(a, b Terms) Terms {
	if a.Values == nil {
		return b
	}
	out := Terms{Values: slices.Concat(a.Values, b.Values)}
	for mode, f := range a.Factors {
		out.Factors[mode] = new(mat.Dense)
		if mode > 0 && f == a.Factors[0] {
			out.Factors[mode] = out.Factors[0]
		} else {
			out.Factors[mode].Stack(f, b.Factors[mode])
		}
	}
	return out
}

// stepFrom returns rate·R(I,u,u) + λ·u for each component u of value λ, where R is the
// residual. It also returns the components' new values.
func stepFrom(rest Tensor, t Terms, rate float64) (*mat.Dense, []float64) {
	step := contractResidual(rest, t.Factors[0])
	step.Scale(rate, step)
	step.Add(step, scaleRows(mat.DenseCopyOf(t.Factors[0]), t.Values))
	values := rowDots(step, t.Factors[0])
	for i, value := range values {
		values[i] = math.Abs(value)
	}
	return step, values
}

// refineJointly improves all components together, and returns them with their residual.
func (s *solver) refineJointly(t Terms, steps int) (Terms, Tensor, error) {
	rest, residual := s.subtract(t)
	for p := (stepSize{fullStep, residual}); steps > 0; steps-- {
		if err := s.step(); err != nil {
			return t, nil, err
		}
		u, values := stepFrom(rest, t, p.rate)
		normalise(u)
		t = Cubes(values, u)
		rest, residual = s.subtract(t)
		change := p.adjust(residual)
		if change < refineTolerance*residual+absoluteTolerance {
			break
		}
	}
	return t, rest, nil
}
