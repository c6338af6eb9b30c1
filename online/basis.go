package online

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/matrix"
	"github.com/streamd/streamd/internal/par"
	"github.com/streamd/streamd/sketch"
)

// The Dirichlet concentration α₀, and the factors that it gives the mean's
// share of the second and third moments.
const (
	alpha0 = 1.0
	c2     = alpha0 / (alpha0 + 1)
	c3     = alpha0 / (alpha0 + 2)
	c1     = 2 * alpha0 * alpha0 / ((alpha0 + 1) * (alpha0 + 2))
)

var errNoPattern = errors.New("the documents share too few words to hold a topic")

// frame is all that a document is folded against. It never changes.
type frame struct {
	*vocabulary
	basis *matrix.Dense // W: words × dimensions
	plan  *sketch.Plan
	seen  uint64 // documents in the stream when it was found

	topics, wordLimit int // that were asked for
}

// suits says whether the frame was found with these options.
func (f *frame) suits(o Options) bool {
	return f.topics == o.Topics && f.wordLimit == o.basisWords() && f.plan.Shape() == o.shape(f.basis.Cols)
}

// secondMoment is M2 of a corpus, with each word scaled by about its frequency
// to the power −½. It is never formed: it is rowsᵀ·rows less a diagonal, and
// less the mean's share, which is the last row.
type secondMoment struct {
	workers        par.Workers
	scale          []float64
	byDoc, byWord  matrix.Sparse
	diagonal       []float32
	documentScores matrix.Dense
}

// newSecondMoment takes over counts.
func newSecondMoment(w par.Workers, counts *matrix.Sparse, weights []float64) (*secondMoment, error) {
	mean, damping, total := meanWords(counts, weights)
	if total == 0 {
		return nil, errNoPattern
	}
	m := &secondMoment{workers: w, scale: wordScales(mean), byDoc: *counts, diagonal: make([]float32, counts.Cols)}
	for i, d := range damping {
		ids, values := counts.Row(i)
		root := math.Sqrt(d.pair / total)
		for e, id := range ids {
			x := float32(root * m.scale[id])
			m.diagonal[id] += values[e] * x * x
			values[e] *= x
		}
	}
	for id, p := range mean {
		m.byDoc.Add(int32(id), float32(math.Sqrt(c2)*p*m.scale[id]))
	}
	m.byDoc.EndRow()
	m.byWord.Transpose(&m.byDoc, nil)
	return m, nil
}

// meanWords damps counts, and returns the words' frequencies, each document's
// damping and the total weight.
func meanWords(counts *matrix.Sparse, weights []float64) (mean []float64, each []damping, total float64) {
	mean, each = make([]float64, counts.Cols), make([]damping, len(weights))
	for i, w := range weights {
		ids, values := counts.Row(i)
		each[i] = damp(values, w)
		total += each[i].weight
		for e, id := range ids {
			mean[id] += each[i].single * float64(values[e])
		}
	}
	if total > 0 {
		floats.Scale(1/total, mean)
	}
	return mean, each, total
}

// wordScales evens out the noise of common and rare words. The floor keeps the rarest from dominating.
func wordScales(mean []float64) []float64 {
	scale := make([]float64, len(mean))
	for id, p := range mean {
		scale[id] = 1 / math.Sqrt(p+0.5/float64(len(mean)))
	}
	return scale
}

func (m *secondMoment) apply(dst, x *matrix.Dense) {
	m.documentScores.MulSparse(m.workers, &m.byDoc, x)
	last := m.documentScores.Row(m.documentScores.Rows - 1)
	for j := range last {
		last[j] = -last[j]
	}
	dst.Resize(x.Rows, x.Cols)
	m.workers.For(x.Rows, 64, func(_, lo, hi int) {
		for word := lo; word < hi; word++ {
			ids, values := m.byWord.Row(word)
			out, d := dst.Padded(word), m.diagonal[word]
			m.documentScores.Combine(out, ids, values)
			for j, v := range x.Row(word) {
				out[j] -= d * v
			}
		}
	})
}

func (m *secondMoment) operator() matrix.Operator {
	// Without the diagonal the matrix is as good as a covariance.
	var deepest float32
	for _, d := range m.diagonal {
		deepest = max(deepest, d)
	}
	return matrix.Operator{Size: len(m.diagonal), Floor: -float64(deepest) - 1e-3, Apply: m.apply}
}

// findFrame finds the basis of a corpus: the top eigenvectors of its second
// moment, whitened, and turned at random so that no topic lies on an axis,
// where the sketch would see it through a single cell.
func findFrame(ctx context.Context, o Options, c *corpus, seen uint64) (*frame, error) {
	words := c.words[:min(len(c.words), o.basisWords())]
	m, err := newSecondMoment(o.workers(), c.commonest(len(words)), c.weights)
	if err != nil {
		return nil, err
	}
	rng := rand.New(rand.NewPCG(o.Seed, seen))
	values, vectors, err := matrix.Top(ctx, o.workers(), m.operator(), o.Topics, rng)
	if err != nil {
		return nil, err
	}
	dim := themesIn(values, o.Topics)
	if dim == 0 {
		return nil, errNoPattern
	}
	rotation, err := matrix.Orthonormal(o.workers(), matrix.Gaussian(rng, dim, dim))
	if err != nil {
		return nil, err
	}
	turn := matrix.NewDense(vectors.Cols, dim)
	copy(turn.Data, matrix.From(matrix.ScaleColumns(rotation, values[:dim], -0.5).T()).Data)
	f := &frame{vocabulary: newVocabulary(words), basis: new(matrix.Dense), seen: seen, topics: o.Topics, wordLimit: o.basisWords()}
	f.basis.Mul(o.workers(), vectors, turn)
	for word, scale := range m.scale {
		row := f.basis.Row(word)
		for j := range row {
			row[j] *= float32(scale)
		}
	}
	f.plan, err = sketch.NewPlan(o.shape(dim), o.Workers)
	return f, err
}

// themesIn says how many of the eigenvalues, at most k, stand for themes.
func themesIn(values []float64, k int) int {
	debug("eigen", values)
	n := 0
	for n < min(k, len(values)) && values[n] > max(1e-4, 0.01*values[0]) {
		n++
	}
	return n
}
