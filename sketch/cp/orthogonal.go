package cp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/matrix"
	"github.com/streamd/streamd/internal/par"
	"github.com/streamd/streamd/sketch"
)

const (
	fullStep      = 0.7
	shortestStep  = 0.1
	maxIterations = 100  // from one start
	stillness     = 1e-4 // mean squared movement, in a full step, that counts as converged
	weakShare     = 0.3  // of the median value, below which a component is restarted
)

// Components is a symmetric tensor as Σ Values[i]·u⊗u⊗u over the unit rows u of Vectors.
type Components struct {
	Values  []float64
	Vectors *mat.Dense
}

// Result is a decomposition and how it went.
type Result struct {
	Components
	Residual   float64 // norm of what is left, as a share of the tensor's; estimated from the sketch
	Iterations int
	Converged  bool
}

// OrthogonalOptions adjusts [Orthogonal]. The zero value is a cold start.
type OrthogonalOptions struct {
	// Whiten, if set, is an invertible matrix M, and the tensor to decompose is T(M,M,M).
	Whiten *mat.Dense
	// Start is an earlier result to go on from. Components that it lacks start at random.
	Start   *Components
	Seed    uint64
	Workers int // for the dense algebra; zero means all cores
}

// Orthogonal finds as many orthonormal components as the tensor has
// dimensions, by the residual power method: it subtracts the current model
// from the sketch, contracts what is left, and adds each component back
// exactly. The sketch's error then shrinks with the residual, where in the
// plain method it stays in proportion to the whole tensor.
func Orthogonal(ctx context.Context, t *sketch.Symmetric, opts OrthogonalOptions) (Result, error) {
	s, err := newSolver(t, opts)
	if err != nil {
		return Result{}, fmt.Errorf("cp: %w", err)
	}
	result, err := s.solve(ctx, opts.Start)
	if err != nil {
		return Result{}, fmt.Errorf("cp: %w", err)
	}
	return result, nil
}

type solver struct {
	tensor, residual *sketch.Symmetric
	dim              int
	whiten, unwhiten *mat.Dense // nil for the identity
	workers          par.Workers
	rng              *rand.Rand
}

func newSolver(t *sketch.Symmetric, opts OrthogonalOptions) (*solver, error) {
	s := &solver{
		tensor: t, residual: t.Plan().NewSymmetric(), dim: t.Plan().Shape().Dim, whiten: opts.Whiten,
		workers: par.Workers(opts.Workers), rng: rand.New(rand.NewPCG(opts.Seed, 1)),
	}
	if norm := t.Norm(); math.IsNaN(norm) || math.IsInf(norm, 0) {
		return nil, errors.New("the sketch is not finite")
	}
	if start := opts.Start; start != nil {
		if r, c := start.Vectors.Dims(); r != len(start.Values) || r > s.dim || c != s.dim {
			return nil, fmt.Errorf("the start has %d values and %d×%d vectors for dimension %d", len(start.Values), r, c, s.dim)
		}
	}
	if s.whiten != nil {
		if r, c := s.whiten.Dims(); r != s.dim || c != s.dim {
			return nil, fmt.Errorf("the whitening is %d×%d for dimension %d", r, c, s.dim)
		}
		s.unwhiten = new(mat.Dense)
		if err := s.unwhiten.Inverse(s.whiten); err != nil {
			return nil, fmt.Errorf("the whitening has no inverse: %w", err)
		}
	}
	return s, nil
}

func (s *solver) solve(ctx context.Context, start *Components) (Result, error) {
	first, err := s.complete(start)
	if err != nil {
		return Result{}, err
	}
	best, err := s.iterate(ctx, first)
	if err != nil || start != nil && len(start.Values) == s.dim {
		return best, err
	}
	strong := strongOnly(best.Components)
	if strong == nil {
		return best, nil
	}
	if first, err = s.complete(strong); err != nil {
		return Result{}, err
	}
	again, err := s.iterate(ctx, first)
	again.Iterations += best.Iterations
	if err != nil || again.Residual < best.Residual {
		return again, err
	}
	best.Iterations = again.Iterations
	return best, nil
}

// strongOnly drops the weak components, or returns nil if fewer than two are
// weak: a single one is fixed by being orthogonal to the rest.
func strongOnly(c Components) *Components {
	limit := weakShare * slices.Sorted(slices.Values(c.Values))[len(c.Values)/2]
	var values, vectors []float64
	for i, value := range c.Values {
		if value >= limit {
			values, vectors = append(values, value), append(vectors, c.Vectors.RawRowView(i)...)
		}
	}
	if len(values)+2 > len(c.Values) {
		return nil
	}
	return &Components{values, mat.NewDense(len(values), len(c.Values), vectors)}
}

// complete fills a start up to an orthonormal basis.
func (s *solver) complete(start *Components) (Components, error) {
	c := Components{make([]float64, s.dim), matrix.Gaussian(s.rng, s.dim, s.dim)}
	if start != nil {
		known, err := matrix.Orthonormal(s.workers, start.Vectors)
		if err != nil {
			return c, err
		}
		c.Vectors.Sub(c.Vectors, matrix.Product(s.workers, matrix.Product(s.workers, c.Vectors, known.T()), known))
		c.Vectors.Scale(1/math.Sqrt(float64(s.dim)), c.Vectors)
		c.Vectors.Copy(known)
		copy(c.Values, start.Values)
	}
	var err error
	c.Vectors, err = matrix.Orthonormal(s.workers, c.Vectors)
	return c, err
}

func (s *solver) iterate(ctx context.Context, c Components) (Result, error) {
	r := Result{Components: c, Residual: s.subtract(c)}
	for rate := fullStep; r.Iterations < maxIterations && !r.Converged; r.Iterations++ {
		if err := ctx.Err(); err != nil {
			return r, err
		}
		step := s.contract(r.Vectors)
		step.Scale(rate, step)
		for i, value := range r.Values {
			u, row := r.Vectors.RawRowView(i), step.RawRowView(i)
			floats.AddScaled(row, value, u)
			r.Values[i] = math.Abs(floats.Dot(row, u))
		}
		next, err := matrix.Orthonormal(s.workers, step)
		if err != nil {
			return r, err
		}
		r.Vectors.Sub(r.Vectors, next)
		moved, before := mat.Norm(r.Vectors, 2)*fullStep/rate, r.Residual
		r.Vectors = next
		r.Residual = s.subtract(r.Components)
		r.Converged = moved*moved < stillness*float64(s.dim) && math.Abs(r.Residual-before) < 1e-3
		if r.Residual > 1.002*before {
			rate = max(shortestStep, 0.7*rate)
		} else {
			rate = min(fullStep, 1.1*rate)
		}
	}
	return r, nil
}

// subtract sets the residual for a model and returns its relative norm.
func (s *solver) subtract(c Components) float64 {
	u, weights := c.Vectors, slices.Clone(c.Values)
	if s.whiten != nil {
		u = matrix.Product(s.workers, u, s.unwhiten)
	}
	floats.Scale(-1, weights)
	s.residual.Set(s.tensor)
	s.residual.AddCubes(weights, u)
	return s.residual.Norm() / max(s.tensor.Norm(), math.SmallestNonzeroFloat64)
}

// contract returns R(I,u,u) for each row u, R being the whitened residual.
func (s *solver) contract(u *mat.Dense) *mat.Dense {
	out := mat.NewDense(s.dim, s.dim, nil)
	if s.whiten == nil {
		s.residual.ContractClipped(out, u)
		return out
	}
	s.residual.ContractClipped(out, matrix.Product(s.workers, u, s.whiten.T()))
	return matrix.Product(s.workers, out, s.whiten)
}
