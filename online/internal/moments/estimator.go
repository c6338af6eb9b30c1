package moments

import (
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/sketch/cp"
)

// State is what an [Estimator] keeps through a restart.
type State struct {
	Rebases   uint64      // how often a basis has been found
	Changing  bool        // the stream has drifted of late
	Sums      *Sums       // nil until there is a basis
	Reference corpus.Docs // part of the sample that gave the basis, for the drift test
	WarmStart []*cp.Terms // the last components of each block, projected by the basis but not whitened; any may be nil
	Choice    Choice      // zero unless the number of topics was chosen for the basis
	// Distinct is how many of the basis's themes held-out documents have told apart. It is zero if they were not asked.
	Distinct int
}

// Estimator keeps the moments of a whole stream in a basis that fits it.
type Estimator struct {
	asked       Config
	config      Config // the same, with the chosen number of topics
	state       State
	accumulator *Accumulator

	checked uint64         // the stream's documents when the basis last passed its tests
	corpus  *corpus.Corpus // of the present sample, if a rebase has just built it
}

// NewEstimator returns an estimator that goes on from a state, which is zero for a new stream.
func NewEstimator(c Config, s State) *Estimator {
	if !c.Auto || s.Choice.Topics > c.Topics {
		s.Choice = Choice{}
	}
	return &Estimator{asked: c, config: c.with(s.Choice), state: s, accumulator: NewAccumulator(c.Workers)}
}

// Topics returns the number of topics that was chosen, or else the one that was asked for.
func (e *Estimator) Topics() int { return e.config.Topics }

// State returns the state, which shares the estimator's memory.
func (e *Estimator) State() State { return e.state }

// Basis returns the present basis, or nil if there is none yet.
func (e *Estimator) Basis() *Basis {
	if e.state.Sums == nil {
		return nil
	}
	return e.state.Sums.basis
}

// Outdated says that the basis was found with other settings than the present ones.
func (e *Estimator) Outdated() bool {
	return e.Basis() != nil && (!e.Basis().suits(e.config) || e.asked.Auto && e.state.Choice.Topics == 0)
}

// Accumulator returns the estimator's scratch, for other folding on the same goroutine.
func (e *Estimator) Accumulator() *Accumulator { return e.accumulator }

// Merge scales the stream's sums by decay, and adds later ones. Those must be in
// the present basis, and must not be used again.
func (e *Estimator) Merge(decay float64, later *Sums) {
	e.state.Sums.Scale(decay)
	e.state.Sums.add(later)
	e.corpus = nil
}

// Corpus returns the stream's sample without the basis's boilerplate. The caller
// may change it. It may be called while Decompose runs.
func (e *Estimator) Corpus(stream *corpus.Stream) *corpus.Corpus {
	c := e.corpus
	e.corpus = nil
	if c == nil {
		c = stream.Corpus(e.Basis().boilerplate)
	}
	return c
}
