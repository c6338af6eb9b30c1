package online

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/sketch"
)

// Eigenvalues of the scaled second moment are near ½ for a theme with words of its own, whatever its share.
const (
	leastEigenvalue = 1e-3
	leastTheme      = 0.02
	noiseEigenvalue = 0.15
	steepFall       = 2.5

	newShare = 0.17 // of the sample's weight is searched for new themes
)

var errNoPattern = errors.New("the documents share too few words to hold a topic")

// frame is all that a document is folded against. But for spare, it never changes.
type frame struct {
	*vocabulary
	basis *matrix.Dense // W: words × dimensions
	plan  *sketch.Plan
	seen  uint64 // documents in the stream when it was found

	boilerplate boilerplate
	spare       atomic.Pointer[sums] // cleared, for reuse

	exact   bool // the third moment is not sketched
	workers par.Workers

	topics, wordLimit int // that were asked for
}

// suits says whether the frame was found with these options.
func (f *frame) suits(o Options) bool {
	return f.exact == o.Exact && f.topics == o.Topics && f.wordLimit == o.basisWords() && f.plan.Shape() == o.shape(f.basis.Cols)
}

// findFrame finds the basis of a corpus: the top eigenvectors of its second
// moment, whitened, and turned at random so that no topic lies on an axis,
// where the sketch would see it through a single cell. If the stream has
// drifted, some dimensions go to what only the newest documents hold.
func findFrame(ctx context.Context, o Options, c *corpus, seen uint64, drifted bool) (*frame, error) {
	words, w := c.words[:min(len(c.words), o.basisWords())], o.workers()
	m, err := newSecondMoment(w, o.dirichlet(), c.commonest(len(words), 0), c.weights, nil)
	if err != nil {
		return nil, err
	}
	rng, dim := rand.New(rand.NewPCG(o.Seed, seen)), o.components()
	values, vectors, err := matrix.Top(ctx, w, m.operator(), dim, rng)
	if err != nil {
		return nil, err
	}
	if found := themesIn(values, dim); found == 0 {
		return nil, errNoPattern
	} else if found < dim || !drifted {
		dim = found
	} else if values, vectors, err = withNewThemes(ctx, c, m, vectors.FirstColumns(o.Topics), o.placesForNew(), rng); err != nil {
		return nil, err
	} else {
		dim = len(values)
	}
	for dim > 1 && values[dim-1] < leastEigenvalue {
		dim--
	}
	rotation, err := matrix.Orthonormal(w, matrix.Gaussian(rng, dim, dim))
	if err != nil {
		return nil, err
	}
	f := &frame{
		vocabulary: newVocabulary(words), basis: new(matrix.Dense), seen: seen, boilerplate: c.boilerplate,
		topics: o.Topics, wordLimit: o.basisWords(), exact: o.Exact, workers: w,
	}
	f.basis.Mul(w, vectors.FirstColumns(dim), matrix.From(matrix.ScaleColumns(rotation, values[:dim], -0.5).T()))
	for word, scale := range m.scale {
		row := f.basis.Row(word)
		for j := range row {
			row[j] *= float32(scale)
		}
	}
	f.plan, err = sketch.NewPlan(o.shape(dim), o.Workers)
	return f, err
}

// withNewThemes adds to some eigenvectors so many of the strongest
// directions that the newest documents have outside them: a young theme
// stands out there long before it does in the whole. It returns m's eigenvalues
// and eigenvectors within the span of both.
func withNewThemes(ctx context.Context, c *corpus, m *secondMoment, old *matrix.Dense, places int, rng *rand.Rand) ([]float64, *matrix.Dense, error) {
	w, first := m.workers, len(c.weights)
	for left := newShare * floats.Sum(c.weights); first > 0 && left > 0; left -= c.weights[first] {
		first--
	}
	newest, err := newSecondMoment(w, m.alpha0, c.commonest(len(m.scale), first), c.weights[first:], m.scale)
	if err != nil {
		return nil, nil, err
	}
	_, fresh, err := matrix.Top(ctx, w, newest.operator().Outside(w, old), places, rng)
	if err != nil {
		return nil, nil, err
	}
	return matrix.Within(w, m.operator(), old.Beside(fresh.FirstColumns(min(places, len(m.scale)-old.Cols))))
}

// themesIn says how many of the eigenvalues, at most limit, stand for themes.
// Noise has no gaps in its spectrum, and neither has real text, whose themes
// shade off into it. So themes end only where the values fall steeply, to a
// level that no theme has.
func themesIn(values []float64, limit int) int {
	n := 0
	for n < min(limit, len(values)) && values[n] > leastEigenvalue {
		n++
	}
	for cut := n - 1; cut > 0; cut-- {
		if values[cut] < noiseEigenvalue && values[cut-1] > max(leastTheme, steepFall*values[cut]) {
			return cut
		}
	}
	return n
}
