package cp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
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

// Residual finds the strongest components of a symmetric tensor. Like Power it
// finds them one by one, but after each it improves all so far against their residual.
func Residual(ctx context.Context, t Tensor, o Options) (Result, error) {
	return run(ctx, t, o, true, func(s *solver) (Terms, error) {
		found, rest, err := s.extend(Terms{}, s.tensor, s.Rank)
		if err == nil {
			found, rest, err = s.polish(found, 10*s.Steps)
		}
		if err != nil || s.Rank+spare > s.dims[0] || rest.Norm() < 0.01*s.norm {
			return sorted(found), err
		}
		// Noise can rank a weaker component ahead of the last, or hide one: look a little further.
		more, _, err := s.extend(found, rest, s.Rank+spare)
		if err != nil {
			return found, err
		}
		more = sorted(more)
		more, left, err := s.polish(Cubes(more.Values[:s.Rank], mat.DenseCopyOf(more.Factors[0].Slice(0, s.Rank, 0, s.dims[0]))), 10*s.Steps)
		if err == nil && left.Norm() < 1.02*rest.Norm() {
			found = more
		}
		return sorted(found), err
	})
}

const spare = 3

// extend adds components to those found, whose residual is rest, until there are so many.
func (s *solver) extend(found Terms, rest Tensor, rank int) (Terms, Tensor, error) {
	for len(found.Values) < rank {
		step := func(u *mat.Dense) *mat.Dense { return pull(rest, u) }
		one, err := s.strongest(step, func(u *mat.Dense) []float64 { return rowDots(step(u), u) })
		if err == nil {
			found, rest, err = s.polish(joined(found, one), 6)
		}
		if err != nil {
			return found, nil, err
		}
		s.report(len(found.Values), s.Rank+spare)
	}
	return found, rest, nil
}

// strongest iterates all the starts in one batch, and returns the one of the highest value.
func (s *solver) strongest(step func(*mat.Dense) *mat.Dense, value func(*mat.Dense) []float64) (Terms, error) {
	u := s.random(cmp.Or(s.Starts, 30), s.dims[0])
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

func joined(a, b Terms) Terms {
	if a.Values == nil {
		return b
	}
	out := Terms{Values: slices.Concat(a.Values, b.Values)}
	for side, f := range a.Factors {
		out.Factors[side] = new(mat.Dense)
		if side > 0 && f == a.Factors[0] {
			out.Factors[side] = out.Factors[0]
		} else {
			out.Factors[side].Stack(f, b.Factors[side])
		}
	}
	return out
}

// stepFrom returns rate·R(I,u,u) + λ·u for each component, and the new values.
func stepFrom(rest Tensor, t Terms, rate float64) (*mat.Dense, []float64) {
	step := pull(rest, t.Factors[0])
	step.Scale(rate, step)
	step.Add(step, scaleRows(mat.DenseCopyOf(t.Factors[0]), t.Values))
	values := rowDots(step, t.Factors[0])
	for i, value := range values {
		values[i] = math.Abs(value)
	}
	return step, values
}

// polish improves all components together, and returns them with their residual.
func (s *solver) polish(t Terms, steps int) (Terms, Tensor, error) {
	rest, residual := s.subtract(t)
	for p := (pace{fullStep, residual}); steps > 0; steps-- {
		if err := s.step(); err != nil {
			return t, nil, err
		}
		u, values := stepFrom(rest, t, p.rate)
		normalise(u)
		t = Cubes(values, u)
		rest, residual = s.subtract(t)
		change := p.adjust(residual)
		if change < 1e-5*residual+1e-7 {
			break
		}
	}
	return t, rest, nil
}
