package online

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	driftSplits   = 32 // the true split of the documents, and the shuffled ones
	driftScore    = 6  // standard deviations by which the true split must stand out
	driftMinGroup = 50
	// A word's squared standard score is evidence from the first of these, up to the second.
	wordNoise, wordCeiling = 6, 36
)

// liesOutside tests whether later documents use words in a way that a basis
// cannot express. It sums the evidence of the words whose frequencies differ
// between the two groups outside the basis's span, new words included, and
// compares that with the same for random splits of the same documents: a
// permutation test, which needs no model of the noise.
func liesOutside(o Options, f *frame, spelled *vocabulary, earlier, later []kept, changing bool) (bool, error) {
	if min(len(earlier), len(later)) < driftMinGroup {
		return false, nil
	}
	docs := slices.Concat(earlier, later)
	c, w := newCorpus(o.workers(), docs, slices.Repeat([]float64{1}, len(docs)), o.Vocabulary, f.boilerplate, spelled), o.workers()
	_, damping, total := meanWords(&c.counts, c.weights)
	if total == 0 {
		return false, nil
	}
	var byWord matrix.Sparse
	byWord.Transpose(&c.counts, nil)
	gaps, span := new(matrix.Dense), matrix.NewDense(len(c.words), f.basis.Cols)
	gaps.MulSparse(w, &byWord, contrasts(damping, len(earlier), rand.New(rand.NewPCG(o.Seed, later[0].number))))

	// Put each word's gap in standard errors, and the basis in the matching units.
	groups := (1/float64(len(earlier)) + 1/float64(len(later))) * float64(len(docs)) / total / total
	for word, text := range c.words {
		ids, counts := byWord.Row(word)
		variance := 1.0 // a floor, of one occurrence
		for e, d := range ids {
			x := damping[d].single * float64(counts[e])
			variance += x * x
		}
		spread := float32(math.Sqrt(variance * groups))
		for split := range driftSplits {
			gaps.Row(word)[split] /= spread
		}
		if id, ok := f.ids.FindString(text); ok {
			for j, x := range f.basis.Row(int(id)) {
				span.Row(word)[j] = x * spread
			}
		}
	}
	inside, err := project(w, gaps, span)
	if err != nil {
		return false, err
	}
	evidence := make([]float64, driftSplits)
	for word := range c.words {
		for split, gap := range gaps.Row(word) {
			if score := float64(gap - inside.Row(word)[split]); score*score > wordNoise {
				evidence[split] += min(score*score, wordCeiling) - wordNoise
			}
		}
	}
	chance, spread := stat.MeanStdDev(evidence[1:], nil)
	if changing { // less will do, as a theme that has just been missed is growing
		return evidence[0] > chance+driftScore/2*spread+wordCeiling/2, nil
	}
	return evidence[0] > chance+driftScore*spread+2*wordCeiling, nil // two words alone are no theme
}

// contrasts returns a column for each split, which gives the difference of two
// groups' word frequencies. The first split is at a document; the rest are shuffles of it.
func contrasts(docs []damping, at int, rng *rand.Rand) *matrix.Dense {
	out, order := matrix.NewDense(len(docs), driftSplits), matrix.Iota(len(docs))
	for split := range driftSplits {
		for side, group := range [][]int32{order[:at], order[at:]} {
			weight := math.SmallestNonzeroFloat64
			for _, i := range group {
				weight += docs[i].weight
			}
			for _, i := range group {
				out.Row(int(i))[split] = float32(float64(2*side-1) * docs[i].single / weight)
			}
		}
		rng.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	}
	return out
}

// project returns the part of each column of x that lies in the span of some columns.
func project(w par.Workers, x, span *matrix.Dense) (*matrix.Dense, error) {
	sizes, axes, err := matrix.Eigen(matrix.Gram(w, span, span))
	if err != nil {
		return nil, err
	}
	for i, size := range sizes {
		if size <= 1e-5*sizes[0] {
			sizes[i] = math.Inf(1) // the span lacks this axis
		}
	}
	var coefficients mat.Dense
	coefficients.Product(matrix.ScaleColumns(axes, sizes, -1), axes.T(), matrix.Gram(w, span, x))
	inside := new(matrix.Dense)
	inside.Mul(w, span, matrix.From(&coefficients))
	return inside, nil
}
