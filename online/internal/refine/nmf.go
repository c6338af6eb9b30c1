package refine

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// updatesASweep is how many multiplicative updates of both factors stand for one sweep of EM.
	updatesASweep = 12
	// The spare topics go in so many steps, during the first half of the updates. More choose better among them.
	reductions = 3
	// A fresh start tries keywordsATopic of the commonest words for each topic that is wanted.
	keywordsATopic = 1.5
	// pairedPower is how much a topic is favoured for having words that go together: see energies.
	// minPaired keeps a word that stands nearly alone from counting as nothing.
	pairedPower, minPaired = 0.7, 0.1
	// lastBackground lets every word find a topic in the last sweep.
	lastBackground = 0.01
)

// factorisation approximates a tf-idf matrix X by loadings·topicsᵀ, with no negative entry, in least squares.
type factorisation struct {
	workers          par.Workers
	pins             pins
	byDoc, byWord    matrix.Sparse
	loadings, topics *matrix.Dense // documents × topics, and words × topics
	above, below     matrix.Dense  // scratch: the numerators and denominators of an update
}

// runNMF is for texts of a few words. They hold too few pairs of words for LDA, whose
// likelihood then favours fixed phrases over the subjects that the texts name.
// Non-negative matrix factorisation (Lee and Seung) also counts what a word says by itself.
func runNMF(ctx context.Context, r *Refiner) error {
	if !r.spare { // the texts hold a few clear themes, which LDA does find
		return runEM(ctx, r)
	}
	f, want, updates := r.newFactorisation(), r.plan.Topics, updatesASweep*r.plan.Sweeps
	r.plan.Prior = clusterPrior
	for later := reductions - 1; later >= 0; later-- {
		if err := f.fit(ctx, r.topics.Matrix, updates/2/reductions); err != nil {
			return err
		}
		r.normalise()
		energies := f.energies(r.topics.sizes)
		r.expect()
		r.topics.sizes = energies
		r.reduceBy(cosines(r.workers, r.topics.Matrix), want+max(0, len(energies)-want)*later/(later+1), false, duplicateSimilarity)
		r.addBackground(background)
	}
	if err := f.fit(ctx, r.topics.Matrix, updates/2); err != nil {
		return err
	}
	// One sweep of EM turns the factors into distributions of words. More would drift to LDA's topics.
	r.normalise()
	r.addBackground(lastBackground)
	r.alphas = clusterPrior.alphas(r.topics.Shares)
	return r.sweep(ctx, 1, false)
}

// newFactorisation weighs each count by its word's inverse document frequency, and gives each document the squared length of its weight.
func (r *Refiner) newFactorisation() *factorisation {
	c, f := r.corpus, &factorisation{workers: r.workers, pins: r.topics.pins}
	frequencies, documents := make([]float64, c.Len()), 0.0
	for d, weight := range c.Weights {
		ids, _ := c.Counts.Row(d)
		for _, id := range ids {
			frequencies[id] += weight
		}
		documents += weight
	}
	f.byDoc.Reset(c.Len())
	f.byDoc.Append(&c.Counts)
	for d, weight := range c.Weights {
		ids, values := f.byDoc.Row(d)
		for e, id := range ids {
			values[e] *= float32(1 + math.Log((1+documents)/(1+frequencies[id])))
		}
		scale := float32(math.Sqrt(weight / max(matrix.Squares(values), tiny)))
		for e := range values {
			values[e] *= scale
		}
	}
	f.byWord.Transpose(&f.byDoc, nil)
	return f
}

// fit improves topics in place, from fresh loadings.
func (f *factorisation) fit(ctx context.Context, topics *matrix.Dense, steps int) error {
	const firstLoadings = 3 // updates of the loadings alone
	f.topics, f.loadings = topics, new(matrix.Dense)
	f.loadings.MulSparse(f.workers, &f.byDoc, topics)
	for step := -firstLoadings; step < steps; step++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		f.update(f.loadings, &f.byDoc, f.topics)
		f.pins.maskLoadings(f.loadings)
		if step >= 0 {
			f.update(f.topics, &f.byWord, f.loadings)
			f.pins.mask(f.topics)
		}
	}
	return nil
}

// update multiplies each entry of a factor by that of x·other over that of factor·otherᵀ·other.
func (f *factorisation) update(factor *matrix.Dense, x *matrix.Sparse, other *matrix.Dense) {
	const (
		rowsPerTask = 512
		floor       = 1e-9 // an entry that fell to zero could never rise again
	)
	f.above.MulSparse(f.workers, x, other)
	f.below.Mul(f.workers, factor, matrix.From(matrix.Gram(f.workers, other, other)))
	ones, floors := factor.Filled(1), factor.Filled(floor)
	tinies := slices.Repeat([]float32{tiny32}, factor.Stride)
	f.workers.For(factor.Rows, rowsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			ratio := f.below.Padded(i)
			kernel.Best.MulAdd(ratio, ratio, ones, tinies)
			kernel.Best.Divide(ratio, f.above.Padded(i))
			kernel.Best.MulAdd(factor.Padded(i), factor.Padded(i), ratio, floors)
		}
	})
}

// energies returns the squared norm of each topic's term, given the sums by which the topics have since
// been divided. It is discounted by the share that lies in a word's pairs with itself, since a common
// word that goes with no other, such as "question", explains much and is no subject.
func (f *factorisation) energies(sums []float64) []float64 {
	squares, fourths := make([]float64, len(sums)), make([]float64, len(sums))
	for word := range f.topics.Rows {
		for j, p := range f.topics.Row(word) {
			square := float64(p) * float64(p)
			squares[j], fourths[j] = squares[j]+square, fourths[j]+square*square
		}
	}
	loadings, energies := matrix.Gram(f.workers, f.loadings, f.loadings), make([]float64, len(sums))
	for j, sum := range sums {
		paired := max(0, 1-fourths[j]/(squares[j]*squares[j]+tiny))
		energies[j] = loadings.At(j, j)*squares[j]*sum*sum*math.Pow(minPaired+paired, pairedPower) + tiny32
	}
	return energies
}

// cosines returns the cosine of each two columns, which is the similarity that suits least squares. By the Bhattacharyya
// coefficient, two subjects would look alike for the many minor words that they share.
func cosines(w par.Workers, m *matrix.Dense) *mat.Dense {
	var out mat.Dense
	gram := matrix.Gram(w, m, m)
	out.Apply(func(i, j int, x float64) float64 { return x / math.Sqrt(gram.At(i, i)*gram.At(j, j)+tiny) }, gram)
	return &out
}

// keywordCandidates returns a topic for each of the commonest words, of that word alone.
func keywordCandidates(v *corpus.Vocabulary, topics int) (candidates [][]corpus.Word) {
	for _, word := range v.Words()[:min(int(keywordsATopic*float64(topics)), v.Len())] {
		candidates = append(candidates, []corpus.Word{{Word: word, P: 1}})
	}
	return candidates
}
