package online

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"time"

	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/sketch"
)

// MaxTopics is the most topics that an engine can be asked for.
const MaxTopics = 2000

// Options configures an [Engine]. A zero field, other than Topics, takes its default.
type Options struct {
	Topics       int // the most topics to find (k)
	Sketches     int // default 4
	SketchLength int // default: the power of two at or above 0.75·k², and at least 256
	Vocabulary   int // the most words in a model; default 50,000
	Sample       int // documents kept for the basis and the refinement; default 20,000, or 100·k if more
	HalfLife     HalfLife
	Seed         uint64
	Workers      int // default: all cores. The model does not depend on it.

	Alpha0 float64 // how mixed documents are taken to be (α₀); default 1
	Exact  bool    // sum the third moment whole, as a baseline; such an engine cannot be saved
	Solver Solver
	Refine Refine
	Sweeps int // of the refinement; default 8 for EM, which takes a quarter of them once it has evidence, and 30 for Gibbs sampling
}

// Solver is how the third moment is decomposed.
type Solver int

// The solvers. Only the first goes on from its last result.
const (
	SolverResidual Solver = iota
	SolverPower
	SolverALS
)

// maxExactTopics keeps an exact tensor within a few GiB.
const maxExactTopics = 600

// Refine is how the tensor's topics are refined on the sample.
type Refine int

// The refinements.
const (
	RefineEM          Refine = iota
	RefineGibbs              // collapsed Gibbs sampling, on one thread
	RefineGibbsRandom        // the same from a random start, as a baseline
	RefineNone
)

// HalfLife is how soon a document's weight halves: after so many further
// documents, or after so much record time. With neither set, it never does.
type HalfLife struct {
	Documents int
	Time      time.Duration
}

func (o Options) withDefaults() (Options, error) {
	if o.Topics < 1 || o.Topics > MaxTopics {
		return o, fmt.Errorf("%d topics is outside 1 to %d", o.Topics, MaxTopics)
	}
	if min(o.Sketches, o.SketchLength, o.Vocabulary, o.Sample, o.HalfLife.Documents, o.Workers, o.Sweeps) < 0 || o.HalfLife.Time < 0 {
		return o, errors.New("an option is negative")
	}
	if o.HalfLife.Documents > 0 && o.HalfLife.Time > 0 {
		return o, errors.New("the half-life is set both in documents and in time")
	}
	if !(o.Alpha0 >= 0 && o.Alpha0 <= 1e6) || o.Solver < 0 || o.Solver > SolverALS || o.Refine < 0 || o.Refine > RefineNone {
		return o, errors.New("α₀, the solver or the refinement is out of range")
	}
	if o.Exact && o.Topics > maxExactTopics {
		return o, fmt.Errorf("an exact tensor takes at most %d topics", maxExactTopics)
	}
	o.Alpha0 = cmp.Or(o.Alpha0, 1)
	sweeps := 8
	if o.Refine != RefineEM {
		sweeps = 30
	}
	for field, value := range map[*int]int{
		&o.Sketches: 4, &o.SketchLength: max(256, 1<<bits.Len(uint((3*o.Topics*o.Topics-1)/4))),
		&o.Vocabulary: 50_000, &o.Sample: max(20_000, 100*o.Topics), &o.Sweeps: sweeps,
	} {
		if *field == 0 {
			*field = value
		}
	}
	return o, o.shape(o.Topics + o.placesForNew()).Check()
}

func (o Options) shape(dim int) sketch.Shape {
	return sketch.Shape{Dim: dim, Count: o.Sketches, Length: o.SketchLength, Seed: o.Seed}
}

func (o Options) dirichlet() dirichlet { return dirichlet(o.Alpha0) }

func (o Options) workers() par.Workers { return par.Workers(o.Workers) }

// components is how many the solver finds. The eigenvalues favour small
// cliques of documents over broad themes, so the refinement gets some to spare.
func (o Options) components() int { return o.Topics + (o.Topics+4)/5 }

// placesForNew takes the place of the spare components after a drift.
func (o Options) placesForNew() int { return (3*o.Topics + 9) / 10 }

// basisWords is how many of the commonest words the basis covers. Rarer ones
// add more noise than signal, and get their place in the refinement.
func (o Options) basisWords() int { return min(o.Vocabulary, max(10_000, 100*o.Topics)) }
