package moments

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/sketch"
)

// An eigenvalue of the scaled second moment is near ½ for a theme with words of its own, whatever its share.
const (
	// minEigenvalue is the least that whitening divides by. Smaller ones would magnify rounding errors.
	minEigenvalue = 1e-3
	// The themes end at a gap in the spectrum: a fall by gapRatio, from above
	// minThemeEigenvalue to below noiseEigenvalue. A looser rule would cut off the
	// weak themes of real text, and a stricter one would publish noise as topics.
	gapRatio, minThemeEigenvalue, noiseEigenvalue = 2.5, 0.02, 0.15
)

// newestShare is how much of the sample's weight is searched for new themes
// after a drift. Less shows a young theme sooner, and with more noise.
const newestShare = 0.17

var errNoPattern = errors.New("the documents share too few words to hold a topic")

// Basis is a whitening basis, with all else that a document is folded against.
// It does not change, and is safe for concurrent use.
type Basis struct {
	vocabulary  *corpus.Vocabulary
	boilerplate corpus.Boilerplate
	projection  *matrix.Dense // W: words × dimensions
	blocks      []block
	documents   uint64 // in the stream when it was found

	// The settings that it was found with.
	topics, wordLimit int
	exact             bool
	workers           par.Workers

	spare atomic.Pointer[Sums] // cleared sums, for reuse
}

// Vocabulary returns the words that the basis covers.
func (b *Basis) Vocabulary() *corpus.Vocabulary { return b.vocabulary }

// Boilerplate returns what is removed from documents before they are counted.
func (b *Basis) Boilerplate() corpus.Boilerplate { return b.boilerplate }

// Dimensions returns the length of a projected document.
func (b *Basis) Dimensions() int { return b.projection.Cols }

// Documents returns how many documents the stream had when the basis was found. It tells a stream's bases apart.
func (b *Basis) Documents() uint64 { return b.documents }

// Exact says that the third moment is summed whole. Such sums cannot be encoded.
func (b *Basis) Exact() bool { return b.exact }

// suits says whether the basis was found with these settings.
func (b *Basis) suits(c Config) bool {
	return b.exact == c.Exact && b.topics == c.Topics && b.wordLimit == c.basisWords() &&
		b.shape() == c.shape(b.Dimensions()) && len(b.blocks) == c.blocks(b.Dimensions())
}

// shape returns that of each block's sketches, but with all the dimensions.
func (b *Basis) shape() sketch.Shape {
	shape := b.blocks[0].plan.Shape()
	shape.Dim = b.Dimensions()
	return shape
}

// projectWords returns Wᵀx, times a scale.
func (b *Basis) projectWords(x []float64, scale float64) []float64 {
	out := make([]float64, b.Dimensions())
	for word, n := range x {
		for j, w := range b.projection.Row(word) {
			out[j] += n * scale * float64(w)
		}
	}
	return out
}

// findBasis whitens the top eigenvectors of a corpus's second moment. It then
// rotates them at random, so that no topic lies on an axis, where the sketch
// would see it through a single cell. If the stream has drifted, some dimensions
// go to what only the newest documents hold. It also returns [State.Distinct].
func findBasis(ctx context.Context, c Config, sample *corpus.Corpus, choice Choice, drifted bool, rng *rand.Rand) (*Basis, int, error) {
	words, w := sample.Words()[:min(sample.Repeated, c.basisWords())], c.Workers
	m, err := newSecondMoment(w, dirichlet(c.Alpha0), sample.Commonest(len(words), 0), sample.Weights, nil)
	if err != nil {
		return nil, 0, err
	}
	values, vectors, err := matrix.Top(ctx, w, m.operator(), c.dimensions(), rng)
	if err != nil {
		return nil, 0, err
	}
	dim, distinct, err := countDimensions(ctx, c, sample, values, choice)
	if err != nil {
		return nil, 0, err
	}
	if dim == 0 {
		return nil, 0, errNoPattern
	}
	if drifted && dim == c.dimensions() {
		values, vectors, err = withNewThemes(ctx, sample, m, vectors.FirstColumns(c.Topics), c.driftDimensions(), rng)
		if err != nil {
			return nil, 0, err
		}
		dim = len(values)
	}
	for dim > 1 && values[dim-1] < minEigenvalue {
		dim--
	}
	rotation, err := randomRotation(w, rng, dim)
	if err != nil {
		return nil, 0, err
	}
	b := &Basis{
		vocabulary: corpus.NewVocabulary(words), boilerplate: sample.Boilerplate(), projection: new(matrix.Dense),
		topics: c.Topics, wordLimit: c.basisWords(), exact: c.Exact, workers: w,
	}
	b.projection.Mul(w, vectors.FirstColumns(dim), matrix.From(matrix.ScaleColumns(rotation, values[:dim], -0.5).T()))
	for word, scale := range m.scale {
		row := b.projection.Row(word)
		for j := range row {
			row[j] *= float32(scale)
		}
	}
	b.blocks, err = newBlocks(c.shape(dim), c.blocks(dim), w)
	return b, min(distinct, dim), err
}

// withNewThemes extends some eigenvectors of m by the n strongest directions
// that the newest documents have outside them. A young theme stands out there
// long before it does in the whole sample. It returns the eigenvalues and
// eigenvectors of m within the extended span.
func withNewThemes(ctx context.Context, sample *corpus.Corpus, m *secondMoment, old *matrix.Dense, n int, rng *rand.Rand) ([]float64, *matrix.Dense, error) {
	w, first := m.workers, len(sample.Weights)
	for left := newestShare * floats.Sum(sample.Weights); first > 0 && left > 0; left -= sample.Weights[first] {
		first--
	}
	newest, err := newSecondMoment(w, m.alpha0, sample.Commonest(len(m.scale), first), sample.Weights[first:], m.scale)
	if err != nil {
		return nil, nil, err
	}
	_, added, err := matrix.Top(ctx, w, newest.operator().Outside(w, old), n, rng)
	if err != nil {
		return nil, nil, err
	}
	return matrix.Within(w, m.operator(), old.Beside(added.FirstColumns(min(n, len(m.scale)-old.Cols))))
}

// countDimensions says how many of a sample's eigenvalues belong in its basis, and how many of them are known to be distinct themes.
func countDimensions(ctx context.Context, c Config, sample *corpus.Corpus, values []float64, choice Choice) (dim, distinct int, err error) {
	if choice.Distinct {
		return min(choice.Themes, c.dimensions(), len(values)), choice.Themes, nil
	}
	dim = countThemes(values, c.dimensions())
	if len(values) < 2 || !isGap(values[0], values[1]) {
		return dim, 0, nil
	}
	// One eigenvalue dominates. Either there is one theme, or the themes share most of their
	// words, and the others hold what sets them apart. Only held-out documents can tell.
	rng := rand.New(rand.NewPCG(^c.Seed, uint64(len(sample.Weights))))
	v, err := newCrossValidation(c, sample, rng)
	if err != nil {
		return dim, 0, nil //nolint:nilerr // There are too few documents to hold any out.
	}
	s, err := v.spectrum(ctx, c.dimensions(), rng)
	if err != nil {
		return 0, 0, err
	}
	distinct = cmp.Or(s.distinctThemes(), s.confirmed(minEigenvalue))
	if dim == 1 {
		dim = max(1, min(distinct, c.dimensions()))
	}
	return dim, distinct, nil
}

func isGap(above, below float64) bool {
	return below < noiseEigenvalue && above > max(minThemeEigenvalue, gapRatio*below)
}

// countThemes says how many of the eigenvalues, at most limit, stand for themes.
// The spectrum of real text shades off into noise without a gap, and then all count.
func countThemes(values []float64, limit int) int {
	n := 0
	for n < min(limit, len(values)) && values[n] > minEigenvalue {
		n++
	}
	for cut := n - 1; cut > 0; cut-- {
		if isGap(values[cut-1], values[cut]) {
			return cut
		}
	}
	return n
}
