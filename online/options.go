package online

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/moments"
	"github.com/streamd/streamd/online/internal/refine"
	"github.com/streamd/streamd/sketch/cp"
)

// MaxTopics is the most topics that an engine can be asked for: 2,000.
const MaxTopics = moments.MaxTopics

// Options configures an [Engine]. A zero field, other than Topics, takes its default.
type Options struct {
	Topics       int // the most topics to find (k)
	Sketches     int // default 4
	SketchLength int // cells in a sketch, a power of two, which its blocks share; the default suits the topics
	Vocabulary   int // the most words in a model; default 50,000
	Sample       int // documents kept for the basis and the refinement; default 20,000, or 100·k if more
	HalfLife     HalfLife
	Seed         uint64
	Workers      int // default: all cores. The model does not depend on it.

	Alpha0 float64 // how mixed documents are taken to be (α₀); default 1
	Exact  bool    // sum the third moment whole, as a baseline; such an engine cannot be saved
	Solver Solver
	Refine Refine
	Sweeps int // of the refinement; default 8 for EM, which takes a quarter of them once online EM runs, and 30 for Gibbs sampling

	// AlertThreshold is the log-likelihood ratio, in nats, from which a burst raises an event; default 18.
	// Lower notices more stories, and sooner, with more false alerts. If it is negative, no bursts are looked for.
	AlertThreshold float64

	Examples Examples

	// AutoTopics chooses the number of topics from the documents, up to Topics. See [Engine.Choice].
	AutoTopics bool
}

// Solver is how the third moment is decomposed.
type Solver int

// The solvers. Only the first goes on from its last result.
const (
	SolverResidual Solver = iota
	SolverPower
	SolverALS
)

var solvers = []cp.Solver{SolverResidual: cp.Orthogonal, SolverPower: cp.Power, SolverALS: cp.ALS}

// Refine is how the tensor's topics are refined on the sample.
type Refine int

// The refinements.
const (
	RefineEM          Refine = iota
	RefineGibbs              // collapsed Gibbs sampling, on one thread
	RefineGibbsRandom        // the same from a random start, as a baseline
	RefineNone
)

var refinements = []refine.Method{RefineEM: refine.EM, RefineGibbs: refine.Gibbs, RefineGibbsRandom: refine.GibbsRandom, RefineNone: refine.None}

// HalfLife is how soon a document's weight halves: after so many further
// documents, or after so much record time. With neither set, it never does.
type HalfLife struct {
	Documents int
	Time      time.Duration
}

// The defaults. Larger sketches, samples and vocabularies give slightly better topics, and cost time and memory in proportion.
const (
	defaultSketches                   = 4
	defaultVocabulary                 = 50_000
	minSample, sampledDocumentsATopic = 20_000, 100
	defaultAlpha0                     = 1
)

// defaultAlertThreshold is about the least at which a shuffled stream of news raises no alerts.
const defaultAlertThreshold = 18

const (
	maxAlpha0      = 1e6
	maxExactTopics = 600 // keeps an exact tensor within a few GiB
)

func (o Options) withDefaults() (Options, error) {
	if err := o.check(); err != nil {
		return o, err
	}
	o.Sketches = cmp.Or(o.Sketches, defaultSketches)
	if !o.AutoTopics { // otherwise the default follows the chosen number
		o.SketchLength = cmp.Or(o.SketchLength, moments.DefaultSketchLength(o.Topics))
	}
	o.Vocabulary = cmp.Or(o.Vocabulary, defaultVocabulary)
	o.Sample = cmp.Or(o.Sample, max(minSample, sampledDocumentsATopic*o.Topics))
	o.Alpha0 = cmp.Or(o.Alpha0, defaultAlpha0)
	o.AlertThreshold = cmp.Or(o.AlertThreshold, defaultAlertThreshold)
	o.Sweeps = cmp.Or(o.Sweeps, o.method().DefaultSweeps)
	return o, o.moments().Check()
}

func (o Options) check() error {
	switch {
	case o.Topics < 1 || o.Topics > MaxTopics:
		return fmt.Errorf("%d topics is outside 1 to %d", o.Topics, MaxTopics)
	case min(o.Sketches, o.SketchLength, o.Vocabulary, o.Sample, o.HalfLife.Documents, o.Workers, o.Sweeps) < 0 || o.HalfLife.Time < 0:
		return errors.New("an option is negative")
	case o.HalfLife.Documents > 0 && o.HalfLife.Time > 0:
		return errors.New("the half-life is set both in documents and in time")
	case !(o.Alpha0 >= 0 && o.Alpha0 <= maxAlpha0) || uint(o.Solver) >= uint(len(solvers)) || uint(o.Refine) >= uint(len(refinements)):
		return errors.New("α₀, the solver or the refinement is out of range")
	case o.Examples < ExamplesOff || o.Examples > ExamplesText:
		return errors.New("the kind of examples is out of range")
	case math.IsNaN(o.AlertThreshold) || math.IsInf(o.AlertThreshold, 0):
		return errors.New("the alert threshold is not finite")
	case o.Exact && o.Topics > maxExactTopics:
		return fmt.Errorf("an exact tensor takes at most %d topics", maxExactTopics)
	}
	return nil
}

func (o Options) workers() par.Workers { return par.Workers(o.Workers) }

func (o Options) method() refine.Method { return refinements[o.Refine] }

func (o Options) corpus() corpus.Config {
	return corpus.Config{
		SampleSize: o.Sample, Vocabulary: o.Vocabulary, HalfLife: corpus.HalfLife(o.HalfLife), Seed: o.Seed,
		Arrivals: o.AlertThreshold >= 0, Workers: o.workers(),
	}
}

func (o Options) moments() moments.Config {
	return moments.Config{
		Topics: o.Topics, Auto: o.AutoTopics, Sketches: o.Sketches, SketchLength: o.SketchLength, Vocabulary: o.Vocabulary, SampleSize: o.Sample,
		Alpha0: o.Alpha0, Exact: o.Exact, Solver: solvers[o.Solver], Seed: o.Seed, Workers: o.workers(),
	}
}
