package refine

import (
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
)

// Above denseTopics topics, the E-step and the M-step use sparse rows, so that a document's
// cost hardly grows with the topics. Below it, vector instructions over all topics are faster.
const denseTopics = 160

// maxActive is the most topics that are kept for a document, where there are over denseTopics.
const maxActive = 31

// activeTopics is a document's active topics, with its expected words in each.
type activeTopics struct {
	n      uint16
	topics [maxActive]uint16
	sizes  [maxActive]float32
}

// proportions holds each document's γ after an E-step: its expected words in each topic, plus the prior.
type proportions struct {
	alphas []float32
	dense  matrix.Dense   // documents × topics, if the model is dense
	sparse []activeTopics // otherwise
}

// reset makes room for documents under a model. The caller must then set each one.
func (p *proportions) reset(documents int, m *lda) {
	p.alphas, p.sparse = m.alphas, p.sparse[:0]
	if m.likely == nil {
		p.dense.Resize(documents, m.topics.Cols)
	} else {
		p.sparse = matrix.Sized(p.sparse, documents)
	}
}

// set records the result of a document's E-step.
func (p *proportions) set(d int, e *eStep) {
	if len(p.sparse) == 0 {
		e.fillGamma(p.dense.Padded(d), p.alphas)
		return
	}
	a := &p.sparse[d]
	a.n = uint16(copy(a.sizes[:], e.sizes[1:][:len(e.active)]))
	for i := range a.n {
		a.topics[i] = uint16(e.active[i])
	}
}

// combine sets dst, a padded row, to Σ coef[i] times the γ of document docs[i].
func (p *proportions) combine(dst []float32, docs []int32, coef []float32) {
	if len(p.sparse) == 0 {
		p.dense.Combine(dst, docs, coef)
		return
	}
	clear(dst)
	var total float32
	for i, d := range docs {
		a, c := &p.sparse[d], coef[i]
		for at, j := range a.topics[:a.n] {
			dst[j] += c * a.sizes[at]
		}
		total += c
	}
	kernel.Best.AddScaled(dst, p.alphas, total)
}
