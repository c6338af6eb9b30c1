package refine

import (
	"context"
	"math"
	"slices"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	// maxResponsibilities bounds the memory of collapsed variational Bayes to 256 MiB. A sample that
	// needs more has many words for each topic, and so gains little over EM.
	maxResponsibilities = 1 << 26

	// The sweeps' pseudo-counts are collapsedSmoothing times those of the result. More frees words
	// to move between topics and makes those more coherent, until the small ones are starved.
	collapsedSmoothing = 1.7
	// A word's count in a document is raised to repeatPower. Real text repeats its words far
	// more than LDA expects, and in a small sample one document's repeats would bend a topic.
	repeatPower = 0.7
)

// collapsed is the state of collapsed variational Bayes, in the zeroth-order form of Asuncion,
// Welling, Smyth and Teh. A word of a document is assigned by the counts of all else, so it
// cannot vouch for itself. EM lets it, and so overfits a small sample and stays near its start.
type collapsed struct {
	counts  *matrix.Sparse
	weights []float64
	pins    pins

	responsibilities *matrix.Dense // for each count, its part in each topic
	byWord           *matrix.Dense // their weighted sums for each word, plus the pseudo-count
	byDoc            *matrix.Dense // their sums for each document
	zeros            []float32     // a padded row
}

// collapse improves the topics by so many sweeps of collapsed variational Bayes, on one thread.
func (r *Refiner) collapse(ctx context.Context, sweeps int) error {
	t, prior := &r.topics, collapsedPrior(r.plan.Topics, r.plan.Length)
	for e, n := range r.corpus.Counts.Values {
		r.corpus.Counts.Values[e] = float32(math.Pow(float64(n), repeatPower))
	}
	r.addBackground(backgroundForEM)
	r.expect()
	c, pseudoCount := r.newCollapsed(), collapsedSmoothing*r.lastSmoothing()
	addToAll(c.byWord, pseudoCount)
	for range sweeps {
		if err := ctx.Err(); err != nil {
			return err
		}
		c.sweep(prior, float64(pseudoCount))
	}
	addToAll(c.byWord, -pseudoCount)
	for i, count := range c.byWord.Data {
		c.byWord.Data[i] = max(0, count) // rounding may have taken it below
	}
	t.Matrix, t.smoothing, t.collapsed = c.byWord, r.lastSmoothing(), true
	addToAll(t.Matrix, t.smoothing)
	t.pins.hold(t.Matrix)
	r.normalise()
	r.expect()
	r.reduce(r.plan.Topics, true, relatedSimilarity)
	return nil
}

func addToAll(m *matrix.Dense, x float32) {
	row := m.Filled(x)
	for i := range m.Rows {
		kernel.Best.AddScaled(m.Padded(i), row, 1)
	}
}

// newCollapsed starts from the responsibilities of the last E-step.
func (r *Refiner) newCollapsed() *collapsed {
	topics, counts := r.topics.Matrix, &r.corpus.Counts
	c := &collapsed{
		counts: counts, pins: r.topics.pins, weights: r.corpus.Weights[:r.sampled], responsibilities: matrix.NewDense(len(counts.IDs), topics.Cols),
		byWord: matrix.NewDense(topics.Rows, topics.Cols), byDoc: matrix.NewDense(r.sampled, topics.Cols), zeros: topics.Filled(0),
	}
	gamma, ones := topics.Filled(0), topics.Filled(1)
	for d := range c.weights {
		r.gammas.combine(gamma, []int32{int32(d)}, ones[:1])
		for e, end := counts.Span(d); e < end; e++ {
			c.assign(d, e, topics, gamma)
		}
	}
	return c
}

// assign divides count e, of document d, in proportion to its word's row of a table times the factors. It adds the parts to the sums.
func (c *collapsed) assign(d int, e int32, table *matrix.Dense, factors []float32) {
	var total [1]float32
	k, word, parts := kernel.Best, c.counts.IDs[e:e+1], c.responsibilities.Padded(int(e))
	table.Dots(total[:], word, factors)
	total[0] = c.counts.Values[e] / total[0]
	table.Combine(parts, word, total[:])
	k.MulAdd(parts, parts, factors, c.zeros)
	k.AddScaled(c.byWord.Padded(int(word[0])), parts, float32(c.weights[d]))
	k.AddScaled(c.byDoc.Padded(d), parts, 1)
}

// sweep takes each count out of the sums in turn, and assigns it again.
func (c *collapsed) sweep(prior Prior, pseudoCount float64) {
	k, sizes := kernel.Best, c.byWord.ColumnSums()
	shares := slices.Clone(sizes)
	for j := range shares {
		shares[j] = max(0, shares[j]-pseudoCount*float64(c.byWord.Rows))
	}
	normalise(shares)
	// A topic's factor is its count in the document plus its Dirichlet parameter, over its size.
	inverses, priors, factors := c.byWord.Filled(0), c.byWord.Filled(0), c.byWord.Filled(0)
	for j, alpha := range prior.alphas(shares) {
		inverses[j], priors[j] = float32(1/sizes[j]), alpha/float32(sizes[j])
	}
	var barred []int
	for d, weight := range c.weights {
		barred = c.pins.barred(barred, d)
		for e, end := c.counts.Span(d); e < end; e++ {
			parts := c.responsibilities.Padded(int(e))
			k.AddScaled(c.byWord.Padded(int(c.counts.IDs[e])), parts, -float32(weight))
			k.AddScaled(c.byDoc.Padded(d), parts, -1)
			k.MulAdd(factors, c.byDoc.Padded(d), inverses, priors)
			for _, j := range barred {
				factors[j] = 0
			}
			c.assign(d, e, c.byWord, factors)
		}
	}
}
