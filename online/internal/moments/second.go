package moments

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

// rareFrequency is added to a word's frequency before the word is scaled. Rarer
// words more often mark a small clique of documents than a theme, and must not dominate.
const rareFrequency = 1e-4

// maxFloor bounds what is added in a tiny vocabulary. More would hide a theme of a few percent as noise.
const maxFloor = 2e-3

// secondMoment is M2 of a corpus, with each word scaled by about its frequency
// to the power −½. The matrix is never formed. It is byDocᵀ·byDoc, less a
// diagonal, and with the mean's term, which is the last row, subtracted.
type secondMoment struct {
	workers       par.Workers
	alpha0        dirichlet
	scale         []float64 // of each word
	byDoc, byWord matrix.Sparse
	diagonal      []float32
	scores        matrix.Dense // scratch: byDoc times the vectors
}

// newSecondMoment overwrites counts and keeps them. If scale is nil, it comes from the words' frequencies.
func newSecondMoment(w par.Workers, alpha0 dirichlet, counts *matrix.Sparse, weights, scale []float64) (*secondMoment, error) {
	mean, docs, total := firstMoment(counts, weights)
	if total == 0 {
		return nil, errNoPattern
	}
	if scale == nil {
		scale = wordScales(mean)
	}
	m := &secondMoment{workers: w, alpha0: alpha0, scale: scale, byDoc: *counts, diagonal: make([]float32, counts.Cols)}
	for i, d := range docs {
		ids, values := counts.Row(i)
		root, corrected := math.Sqrt(d.pair/total), float32(kernel.Bit(d.pairCorrection > 0))
		for e, id := range ids {
			x := float32(root * m.scale[id])
			m.diagonal[id] += corrected * values[e] * x * x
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

// firstMoment caps counts in place. It returns the words' frequencies, each
// document's weights and the total weight.
func firstMoment(counts *matrix.Sparse, weights []float64) (mean []float64, docs []docWeights, total float64) {
	mean, docs = make([]float64, counts.Cols), make([]docWeights, len(weights))
	for i, w := range weights {
		ids, values := counts.Row(i)
		docs[i] = weigh(values, w)
		total += docs[i].total
		for e, id := range ids {
			mean[id] += docs[i].single * float64(values[e])
		}
	}
	if total > 0 {
		floats.Scale(1/total, mean)
	}
	return mean, docs, total
}

// wordScales returns factors that even out the sampling noise of common and rare words.
func wordScales(mean []float64) []float64 {
	scale := make([]float64, len(mean))
	even := 1 / float64(len(mean))
	floor := min(max(even/2, rareFrequency), even, maxFloor)
	for id, p := range mean {
		scale[id] = 1 / math.Sqrt(p+floor)
	}
	return scale
}

// apply sets dst to M2 times x.
func (m *secondMoment) apply(dst, x *matrix.Dense) {
	const wordsPerTask = 64
	m.scores.MulSparse(m.workers, &m.byDoc, x)
	mean := m.scores.Row(m.scores.Rows - 1)
	for j := range mean {
		mean[j] = -mean[j]
	}
	dst.Resize(x.Rows, x.Cols)
	m.workers.For(x.Rows, wordsPerTask, func(_, lo, hi int) {
		for word := lo; word < hi; word++ {
			ids, values := m.byWord.Row(word)
			out, d := dst.Padded(word), m.diagonal[word]
			m.scores.Combine(out, ids, values)
			kernel.Best.AddScaled(out, x.Padded(word), -d)
		}
	})
}

func (m *secondMoment) operator() matrix.Operator {
	// M2 is nearly a covariance matrix less the diagonal, so that bounds its eigenvalues from below.
	const margin = 1e-3
	var largest float32
	for _, d := range m.diagonal {
		largest = max(largest, d)
	}
	return matrix.Operator{Size: len(m.diagonal), Floor: -float64(largest) - margin, Apply: m.apply}
}
