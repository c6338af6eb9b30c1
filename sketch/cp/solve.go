package cp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// defaultSteps is the number of iterations from each start. More converge further, and take longer.
	defaultSteps = 30
	// The step size stays between shortestStep and fullStep. Long steps converge sooner, but can
	// oscillate on a noisy sketch.
	fullStep, shortestStep = 0.7, 0.1
	// A step has overshot if the residual grows by more than this factor. A value nearer to one
	// reacts sooner, but also to noise.
	overshoot = 1.002
	// The step size is multiplied by stepShrink after an overshoot, and otherwise by stepGrowth.
	// Shrinking faster than it grows favours stability over speed.
	stepShrink, stepGrowth = 0.7, 1.1
	// absoluteTolerance is added to the relative tolerances, so that an exact fit also converges.
	// It is about the rounding error of float32.
	absoluteTolerance = 1e-7
)

// Options adjusts a solver.
type Options struct {
	Rank   int // components to find; Orthogonal finds one for each dimension
	Starts int // random starts for each component (L), default 30, or 10 for ALS
	Steps  int // iterations from each start (T), default 30

	// Whiten, if set, is an invertible matrix M, and the tensor to decompose is T(M,M,M).
	Whiten *mat.Dense
	// Start is an earlier result from which Orthogonal is warm-started. Missing components start at random.
	Start *Terms

	Seed    uint64
	Workers int // for the dense algebra; zero means all cores
	// Progress, if set, is called from time to time with the fraction of the work that is done.
	Progress func(float64)
}

// Result is a decomposition with its diagnostics. The factors' rows have unit length, and no
// value is negative.
type Result struct {
	Terms
	Residual   float64 // ‖T − model‖ / ‖T‖
	Iterations int
}

// Solver is the signature that all the decomposition methods share.
type Solver func(context.Context, Tensor, Options) (Result, error)

// solver is the state that the methods share.
type solver struct {
	Options
	ctx        context.Context
	tensor     Tensor
	dims       [3]int
	norm       float64
	workers    par.Workers
	rng        *rand.Rand
	iterations int
}

// run checks the input, calls a method, and measures the residual of its result. If cubical is
// set, the three dimensions must be equal.
func run(ctx context.Context, t Tensor, o Options, cubical bool, method func(*solver) (Terms, error)) (Result, error) {
	o.Steps = cmp.Or(o.Steps, defaultSteps)
	s := &solver{Options: o, ctx: ctx, tensor: t, dims: t.Dims(), norm: t.Norm(), workers: par.Workers(o.Workers), rng: rand.New(rand.NewPCG(o.Seed, 1))}
	err := s.prepare(cubical || o.Whiten != nil)
	var terms Terms
	if err == nil {
		terms, err = method(s)
	}
	if err != nil {
		return Result{}, fmt.Errorf("cp: %w", err)
	}
	_, residual := s.subtract(terms)
	if math.IsNaN(residual) || math.IsInf(residual, 0) {
		return Result{}, errors.New("cp: the iteration diverged")
	}
	return Result{terms, residual, s.iterations}, nil
}

// prepare checks the options against the tensor, and applies the whitening.
func (s *solver) prepare(cubical bool) error {
	dim := s.dims[0]
	switch {
	case s.Rank < 1 || s.Starts < 0 || s.Steps < 0:
		return fmt.Errorf("rank %d, %d starts or %d steps is not positive", s.Rank, s.Starts, s.Steps)
	case cubical && s.dims != [3]int{dim, dim, dim}:
		return fmt.Errorf("the method is for symmetric tensors, and the sides are %v", s.dims)
	case math.IsNaN(s.norm) || math.IsInf(s.norm, 0):
		return errors.New("the tensor is not finite")
	case s.Whiten == nil:
		return nil
	}
	if r, c := s.Whiten.Dims(); r != dim || c != dim {
		return fmt.Errorf("the whitening is %d×%d for dimension %d", r, c, dim)
	}
	var inverse mat.Dense
	if err := inverse.Inverse(s.Whiten); err != nil {
		return fmt.Errorf("the whitening has no inverse: %w", err)
	}
	s.tensor = whitened{s.tensor, s.Whiten, &inverse, s.workers}
	return nil
}

// subtract returns the residual of a model, and its relative norm.
func (s *solver) subtract(terms Terms) (Tensor, float64) {
	r := s.tensor.Minus(terms)
	return r, r.Norm() / max(s.norm, math.SmallestNonzeroFloat64)
}

// step counts an iteration. It returns an error if the context has ended.
func (s *solver) step() error {
	s.iterations++
	return s.ctx.Err()
}

func (s *solver) report(done, of int) {
	if s.Progress != nil {
		s.Progress(float64(done) / float64(of))
	}
}

func (s *solver) random(rows, dim int) *mat.Dense {
	u := matrix.Gaussian(s.rng, rows, dim)
	normalise(u)
	return u
}

// stepSize is an adaptive step size. It shrinks when the residual grows.
type stepSize struct{ rate, residual float64 }

// adjust adapts the rate to a new residual, and returns the absolute change in the residual.
func (p *stepSize) adjust(residual float64) float64 {
	before := p.residual
	p.residual = residual
	if residual > overshoot*before {
		p.rate = max(shortestStep, stepShrink*p.rate)
	} else {
		p.rate = min(fullStep, stepGrowth*p.rate)
	}
	return math.Abs(residual - before)
}

// sorted returns the terms in order of decreasing value.
func sorted(t Terms) Terms {
	if t.Values == nil {
		return t
	}
	order := matrix.Iota(len(t.Values))
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(t.Values[b], t.Values[a]) })
	out := Terms{Values: make([]float64, len(order))}
	for mode, f := range t.Factors {
		if mode > 0 && f == t.Factors[0] {
			out.Factors[mode] = out.Factors[0]
			continue
		}
		out.Factors[mode] = mat.DenseCopyOf(f)
		for to, from := range order {
			out.Values[to] = t.Values[from]
			out.Factors[mode].SetRow(to, f.RawRowView(int(from)))
		}
	}
	return out
}
