package moments

import (
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/sketch"
	"github.com/streamd/streamd/sketch/cp"
)

// MaxTopics is the most topics that can be estimated.
const MaxTopics = 2000

// The basis covers this many of the commonest words. Rarer words add more noise
// than signal to the moments, and get their place in the refinement.
const minBasisWords, basisWordsPerTopic = 10_000, 100

// Config says what to estimate, and how.
type Config struct {
	Topics                 int
	Sketches, SketchLength int
	Vocabulary             int // the most words in a model
	SampleSize             int
	Alpha0                 float64
	Exact                  bool // sum the third moment whole, and do not sketch it
	Solver                 cp.Solver
	Seed                   uint64
	Workers                par.Workers
}

// Check says whether sketches of the configured size can be made.
func (c Config) Check() error { return c.shape(c.Topics + c.driftDimensions()).Check() }

// Mature says whether a basis, which may be nil, came from enough documents to last.
func (c Config) Mature(b *Basis) bool { return b != nil && b.documents >= uint64(c.SampleSize/2) }

func (c Config) shape(dim int) sketch.Shape {
	return sketch.Shape{Dim: dim, Count: c.Sketches, Length: c.SketchLength, Seed: c.Seed}
}

// dimensions is a fifth more than the topics. The eigenvalues favour small
// cliques of documents over broad themes, so the refinement needs some
// components to spare. Each makes folding and solving slower.
func (c Config) dimensions() int { return c.Topics + (c.Topics+4)/5 }

// driftDimensions, three tenths of the topics, replace the spare dimensions after a drift.
func (c Config) driftDimensions() int { return (3*c.Topics + 9) / 10 }

func (c Config) basisWords() int {
	return min(c.Vocabulary, max(minBasisWords, basisWordsPerTopic*c.Topics))
}

// dirichlet is the concentration α₀ of the documents' topic proportions. It
// decides how much of the raw moments is due to the mean.
type dirichlet float64

// inSecond is the coefficient of mean⊗mean in the raw second moment.
func (a dirichlet) inSecond() float64 { return float64(a / (a + 1)) }

// inThird returns the coefficients, in the raw third moment, of each order of M2⊗mean and of mean⊗mean⊗mean.
func (a dirichlet) inThird() (mixed, cubed float64) {
	return float64(a / (a + 2)), float64(a * a / (a + 1) / (a + 2))
}
