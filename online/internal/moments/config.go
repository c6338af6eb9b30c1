package moments

import (
	"cmp"
	"math/bits"

	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/sketch"
	"github.com/streamd/streamd/sketch/cp"
)

// MaxTopics is the most topics that can be estimated.
const MaxTopics = 2000

// The basis covers this many of the commonest words. Rarer words add more noise
// than signal to the moments, and get their place in the refinement.
const minBasisWords, basisWordsPerTopic = 10_000, 25

// A sketch has at least minSketchLength cells. That of an aligned block has
// alignedSketchLength by default: longer ones have less noise, and cost time in proportion.
const minSketchLength, alignedSketchLength = 256, 1024

// Config says what to estimate, and how.
type Config struct {
	Topics                 int
	Auto                   bool // choose the number of topics, up to Topics; a SketchLength of zero then suits that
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
func (c Config) Check() error {
	c = c.with(Choice{})
	dim := c.Topics + c.driftDimensions()
	if err := (sketch.Shape{Dim: 1, Count: c.Sketches, Length: c.SketchLength}).Check(); err != nil {
		return err
	}
	return c.shape((dim + c.blocks(dim) - 1) / c.blocks(dim)).Check()
}

// with returns the configuration for a chosen number of topics, or for the most if there is no choice.
func (c Config) with(choice Choice) Config {
	c.Topics = cmp.Or(choice.Topics, c.Topics)
	c.SketchLength = cmp.Or(c.SketchLength, DefaultSketchLength(c.Topics))
	return c
}

// DefaultSketchLength returns the cells of a sketch, over all its blocks, that suit a number of topics.
// One block, which is found from a random start, needs 0.75·k². Aligned blocks need fewer.
func DefaultSketchLength(topics int) int {
	cells := 3 * topics * topics / 4
	if blocks := countBlocks(Config{Topics: topics}.dimensions()); blocks > 1 {
		cells = blocks * alignedSketchLength
	}
	return 1 << bits.Len(uint(max(minSketchLength, cells)-1))
}

// Mature says whether a basis, which may be nil, came from enough documents to last.
func (c Config) Mature(b *Basis) bool { return b != nil && b.documents >= uint64(c.SampleSize/2) }

// shape gives each block an even share of SketchLength, rounded down to a power of two.
func (c Config) shape(dim int) sketch.Shape {
	length := max(minSketchLength, c.SketchLength/countBlocks(c.dimensions()))
	return sketch.Shape{Dim: dim, Count: c.Sketches, Length: 1 << (bits.Len(uint(length)) - 1), Seed: c.Seed}
}

// blocks returns into how many blocks a basis is divided. An exact tensor is
// kept whole, and so are few topics, whatever a drift adds to their dimensions.
func (c Config) blocks(dim int) int {
	if !c.aligned() {
		return 1
	}
	return countBlocks(dim)
}

// aligned says that the basis is turned towards the components, so that it can be divided into blocks.
func (c Config) aligned() bool { return !c.Exact && c.dimensions() > maxBlock }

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
