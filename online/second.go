package online

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

// secondMoment is M2 of a corpus, with each word scaled by about its frequency
// to the power −½. It is never formed: it is rowsᵀ·rows less a diagonal, and
// less the mean's share, which is the last row.
type secondMoment struct {
	workers        par.Workers
	alpha0         dirichlet
	scale          []float64
	byDoc, byWord  matrix.Sparse
	diagonal       []float32
	documentScores matrix.Dense
}

// newSecondMoment takes over counts. Without a scale, it takes the words' own.
func newSecondMoment(w par.Workers, alpha0 dirichlet, counts *matrix.Sparse, weights, scale []float64) (*secondMoment, error) {
	mean, damping, total := meanWords(counts, weights)
	if total == 0 {
		return nil, errNoPattern
	}
	if scale == nil {
		scale = wordScales(mean)
	}
	m := &secondMoment{workers: w, alpha0: alpha0, scale: scale, byDoc: *counts, diagonal: make([]float32, counts.Cols)}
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
		m.byDoc.Add(int32(id), float32(math.Sqrt(alpha0.inSecond())*p*m.scale[id]))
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

// rareWord is the frequency below which a word is more likely to mark a small clique of documents than a theme.
const rareWord = 1e-4

// wordScales evens out the noise of common and rare words. The floor keeps the rarest from dominating.
func wordScales(mean []float64) []float64 {
	scale := make([]float64, len(mean))
	even := 1 / float64(len(mean))
	floor := min(max(even/2, rareWord), even)
	for id, p := range mean {
		scale[id] = 1 / math.Sqrt(p+floor)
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
			kernel.Best.AddScaled(out, x.Padded(word), -d)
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
