package cp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	// maxIterations limits the iterations from one start. It bounds the time spent on a tensor
	// that is too noisy to converge.
	maxIterations = 100
	// The iteration has converged when the components' mean squared movement in a full step is
	// below movementTolerance, and the relative residual changes by less than residualTolerance.
	// Smaller values give more accurate components for more iterations.
	movementTolerance, residualTolerance = 1e-4, 1e-3
	// A component is restarted if its value is below weakShare times the median. A higher share
	// rescues more components from poor starts, and makes a second run more frequent.
	weakShare = 0.3
)

// Orthogonal finds one orthonormal component for each dimension of a symmetric tensor. It
// iterates all of them together against their residual, so it can be warm-started from an
// earlier result: see Options.Start.
func Orthogonal(ctx context.Context, t Tensor, o Options) (Result, error) {
	o.Rank = t.Dims()[0]
	return run(ctx, t, o, true, func(s *solver) (Terms, error) {
		if s.Start != nil {
			if r, c := s.Start.Factors[0].Dims(); r != len(s.Start.Values) || r > s.Rank || c != s.Rank {
				return Terms{}, fmt.Errorf("the start has %d values and %d×%d vectors for dimension %d", len(s.Start.Values), r, c, s.Rank)
			}
		}
		first, residual, err := s.iterateFrom(s.Start)
		if err != nil || s.Start != nil && len(s.Start.Values) == s.Rank {
			return first, err
		}
		strong := strongOnly(first)
		if strong == nil {
			return first, nil
		}
		second, after, err := s.iterateFrom(strong)
		if after < residual || err != nil {
			return second, err
		}
		return first, nil
	})
}

// strongOnly returns t without its weak components. It returns nil if fewer than two are weak,
// because a single one is already determined by being orthogonal to the rest.
func strongOnly(t Terms) *Terms {
	limit := weakShare * slices.Sorted(slices.Values(t.Values))[len(t.Values)/2]
	var values, vectors []float64
	for i, value := range t.Values {
		if value >= limit {
			values, vectors = append(values, value), append(vectors, t.Factors[0].RawRowView(i)...)
		}
	}
	if len(values)+2 > len(t.Values) || len(values) == 0 {
		return nil
	}
	strong := Cubes(values, mat.NewDense(len(values), len(t.Values), vectors))
	return &strong
}

// complete extends the vectors of start, which may be nil, to an orthonormal basis with random vectors.
func (s *solver) complete(start *Terms) (Terms, error) {
	values, u := make([]float64, s.Rank), matrix.Gaussian(s.rng, s.Rank, s.Rank)
	if start != nil {
		known, err := matrix.Orthonormal(s.workers, start.Factors[0])
		if err != nil {
			return Terms{}, err
		}
		u.Sub(u, matrix.Product(s.workers, matrix.Product(s.workers, u, known.T()), known))
		u.Scale(1/math.Sqrt(float64(s.Rank)), u)
		u.Copy(known)
		copy(values, start.Values)
	}
	u, err := matrix.Orthonormal(s.workers, u)
	return Cubes(values, u), err
}

// iterateFrom runs the orthogonal iteration, and returns the terms and their relative residual.
func (s *solver) iterateFrom(start *Terms) (Terms, float64, error) {
	t, err := s.complete(start)
	if err != nil {
		return t, 0, err
	}
	rest, residual := s.subtract(t)
	p := stepSize{fullStep, residual}
	for range maxIterations {
		if err := s.step(); err != nil {
			return t, 0, err
		}
		step, values := stepFrom(rest, t, p.rate)
		next, err := matrix.Orthonormal(s.workers, step)
		if err != nil {
			return t, 0, err
		}
		step.Sub(t.Factors[0], next)
		moved := mat.Norm(step, 2) * fullStep / p.rate
		t = Cubes(values, next)
		rest, residual = s.subtract(t)
		change := p.adjust(residual)
		if change < residualTolerance && moved*moved < movementTolerance*float64(s.Rank) {
			break
		}
	}
	return t, residual, nil
}
