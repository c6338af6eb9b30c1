package refine

import (
	"slices"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

// A topic is likely for a word if it has minLikely of the word's probability, before anything
// is known of the document. Less lets more of a common word's topics compete, and takes longer.
const minLikely = 0.01

// likelyTopics returns the entries of a model's topic-word matrix whose topics are likely for their words.
func likelyTopics(w par.Workers, m *lda) *matrix.Sparse {
	const wordsPerTask = 1024
	parts := make([]matrix.Sparse, (m.topics.Rows+wordsPerTask-1)/wordsPerTask)
	w.For(m.topics.Rows, wordsPerTask, func(_, lo, hi int) {
		var part matrix.Sparse
		for word := lo; word < hi; word++ {
			row, least := m.topics.Row(word), minLikely*m.base[word]
			for j, alpha := range m.alphas[:len(row)] {
				if alpha*row[j] > least {
					part.Add(int32(j), row[j])
				}
			}
			part.EndRow()
		}
		parts[lo/wordsPerTask] = part
	})
	all := &matrix.Sparse{Cols: m.topics.Cols}
	for i := range parts {
		all.Append(&parts[i])
	}
	return all
}

// sparseSteps is denseSteps for a model with many topics. It looks only at each word's likely ones.
func (e *eStep) sparseSteps(m *lda, ids []int32) {
	sizes, gradient := e.dense, e.gradient
	clear(sizes)
	for step := range firstSparseSteps {
		clear(gradient)
		for i, id := range ids {
			topics, ps := m.likely.Row(int(id))
			ps, p := ps[:len(topics)], m.base[id]
			if step > 0 {
				for at, j := range topics {
					p += sizes[j] * ps[at]
				}
			}
			ratio := e.counts[i] / p
			for at, j := range topics {
				gradient[j] += ratio * ps[at]
			}
		}
		kernel.Best.MulAdd(e.gamma, sizes, m.ones, m.alphas)
		e.shrink(m)
	}
}

// keepStrongest leaves at most maxActive topics active.
func (e *eStep) keepStrongest() {
	if len(e.active) <= maxActive {
		return
	}
	e.shares = e.shares[:0]
	for _, j := range e.active {
		e.shares = append(e.shares, e.dense[j])
	}
	slices.Sort(e.shares)
	least, kept := e.shares[len(e.shares)-maxActive], e.active[:0]
	ties := maxActive
	for _, size := range e.shares {
		ties -= kernel.Bit(size > least)
	}
	for _, j := range e.active {
		if size := e.dense[j]; size > least || size == least && ties > 0 {
			kept, ties = append(kept, j), ties-kernel.Bit(size == least)
		}
	}
	e.active = kept
}
