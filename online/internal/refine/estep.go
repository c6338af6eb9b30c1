package refine

import (
	"math"
	"slices"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

// The E-step's iterations trade the accuracy of a document's topic proportions against time.
const (
	// These are over all topics. Among many, it takes longer for the active ones to stand out.
	firstDenseSteps, firstSparseSteps = 2, 4
	activeSteps                       = 6 // over the active topics only
	// overRelaxation lengthens each of the latter, which nearly halves the number needed.
	overRelaxation = 0.9
	// A topic with no more than minActiveWords of a document stops being active,
	// unless fewer than minPrunedTopics are.
	minActiveWords, minPrunedTopics = 0.1, 4
)

// lda is the parameters that an E-step holds fixed. It does not change.
type lda struct {
	topics *matrix.Dense // words × topics
	alphas []float32     // a padded row
	base   []float32     // for each word, Σ alpha·p over the topics

	likely *matrix.Sparse // each word's likely topics; nil for a dense model

	activeShare, sparsity   float32
	zeros, ones, sparsities []float32 // padded rows of constants, for the kernels
}

func newLDA(topics *matrix.Dense, alphas []float32, p Prior) *lda {
	m := &lda{
		topics: topics, alphas: topics.Filled(0), base: make([]float32, topics.Rows), activeShare: p.activeShare, sparsity: p.sparsity,
		zeros: topics.Filled(0), ones: topics.Filled(1), sparsities: slices.Repeat([]float32{p.sparsity}, topics.Stride),
	}
	copy(m.alphas, alphas)
	topics.Dots(m.base, matrix.Iota(topics.Rows), m.alphas)
	return m
}

// newTrainingLDA is newLDA for many documents. It pays a pass over the matrix to make each cheaper.
func newTrainingLDA(w par.Workers, topics *matrix.Dense, alphas []float32, p Prior) *lda {
	m := newLDA(topics, alphas, p)
	if topics.Cols > denseTopics {
		m.likely = likelyTopics(w, m)
	}
	return m
}

// eStep finds one document's topic proportions. A few iterations over all topics
// show which few are active in it, and the rest run on a compact copy of those.
type eStep struct {
	// These are the results.
	ratios []float32 // each word's count over its probability under the proportions, and then padding
	active []int32   // the topics that the document is about
	shares []float32 // their proportions, which sum to one

	counts, gradient, dense, gamma []float32
	columns                        matrix.Dense // over the document's words: the base, and then a row for each active topic
	rows                           []int32      // the rows of columns that are still in use
	sizes                          []float32    // the coefficient of each such row: one, and then each topic's expected words
}

// run does the E-step of a document.
func (e *eStep) run(m *lda, ids []int32, counts []float32) {
	e.findActive(m, ids, counts)
	e.gather(m, ids)
	n := len(e.active)
	for step := 1; ; step++ {
		e.columns.Combine(e.ratios, e.rows, e.sizes)
		kernel.Best.Divide(e.ratios, e.counts)
		e.columns.Dots(e.gradient, e.rows[1:], e.ratios)
		if step >= activeSteps {
			break
		}
		rows, sizes, left := e.rows[1:][:n], e.sizes[1:][:n], 0
		for i, j := range e.active {
			words := (sizes[i] + m.alphas[j]) * e.gradient[i]
			size := words * words / (words + m.sparsity)
			size = max(size/2, size+overRelaxation*(size-sizes[i]))
			e.active[left], rows[left], sizes[left] = j, rows[i], size
			left += kernel.Bit(size > minActiveWords) | kernel.Bit(n < minPrunedTopics)
		}
		n, e.active, e.rows = left, e.active[:left], e.rows[:left+1]
	}
	e.shares = e.shares[:0]
	var total float32
	for i, j := range e.active {
		words := (m.alphas[j] + e.sizes[1+i]) * e.gradient[i]
		e.shares, total = append(e.shares, words), total+words
	}
	for i := range e.shares {
		e.shares[i] /= total
	}
}

// fillGamma sets a padded row to the document's expected words in each topic, plus the prior.
func (e *eStep) fillGamma(gamma, alphas []float32) {
	copy(gamma, alphas)
	for i, j := range e.active {
		gamma[j] += e.sizes[1+i]
	}
}

// findActive takes the first steps, and picks the active topics.
func (e *eStep) findActive(m *lda, ids []int32, counts []float32) {
	width, k := kernel.Stride(len(ids)), len(m.alphas)
	e.ratios, e.counts = matrix.Sized(e.ratios, width), matrix.Sized(e.counts, width)
	e.gradient, e.dense, e.gamma = matrix.Sized(e.gradient, k), matrix.Sized(e.dense, k), matrix.Sized(e.gamma, k)
	clear(e.counts[copy(e.counts, counts):])
	if m.likely == nil {
		e.denseSteps(m, ids)
	} else {
		e.sparseSteps(m, ids)
	}
	sizes := e.dense
	var largest uint32 // floats that are not negative compare as their bits do, and integers need no branch
	for _, size := range sizes {
		largest = max(largest, math.Float32bits(size))
	}
	threshold, n := min(m.activeShare*math.Float32frombits(largest), 1), 0
	e.active = matrix.Sized(e.active, len(sizes))
	for j, size := range sizes {
		e.active[n] = int32(j)
		n += kernel.Bit(size > threshold)
	}
	e.active, e.sizes, e.rows = e.active[:n], append(e.sizes[:0], 1), append(e.rows[:0], 0)
	if m.likely != nil {
		e.keepStrongest()
	}
	for i, j := range e.active {
		e.sizes, e.rows = append(e.sizes, sizes[j]), append(e.rows, int32(1+i))
	}
}

// denseSteps iterates over all topics, from the prior.
func (e *eStep) denseSteps(m *lda, ids []int32) {
	for i, id := range ids {
		e.ratios[i] = m.base[id]
	}
	copy(e.gamma, m.alphas)
	for step := range firstDenseSteps {
		if step > 0 {
			kernel.Best.MulAdd(e.gamma, e.dense, m.ones, m.alphas)
			m.topics.Dots(e.ratios, ids, e.gamma)
		}
		kernel.Best.Divide(e.ratios, e.counts)
		m.topics.Combine(e.gradient, ids, e.ratios)
		e.shrink(m)
	}
}

// shrink sets each topic's size to words² / (words + sparsity), where words = gamma·gradient.
func (e *eStep) shrink(m *lda) {
	k, words, sizes := kernel.Best, e.gradient, e.dense
	k.MulAdd(words, e.gamma, e.gradient, m.zeros)
	k.MulAdd(sizes, words, m.ones, m.sparsities)
	k.Divide(sizes, words)
	k.MulAdd(sizes, sizes, words, m.zeros)
}

// gather copies the base and the active topics, for the document's words alone.
func (e *eStep) gather(m *lda, ids []int32) {
	e.columns.Resize(len(e.rows), len(ids))
	base := e.columns.Padded(0)
	for i := range base {
		base[i] = 1
	}
	for i, id := range ids {
		base[i] = m.base[id]
	}
	for i := range e.active {
		clear(e.columns.Padded(1 + i)[len(ids):])
	}
	// It takes four words at a time, so that their rows are read from the nearest cache.
	out, width, last := e.columns.Data[e.columns.Stride:], e.columns.Stride, len(ids)-1
	for at := 0; at <= last; at += 4 {
		a := m.topics.Row(int(ids[at]))
		b := m.topics.Row(int(ids[min(at+1, last)]))[:len(a)]
		c := m.topics.Row(int(ids[min(at+2, last)]))[:len(a)]
		d := m.topics.Row(int(ids[min(at+3, last)]))[:len(a)]
		for i, j := range e.active {
			four := (*[4]float32)(out[i*width+at:])
			four[0], four[1], four[2], four[3] = a[j], b[j], c[j], d[j]
		}
	}
}
