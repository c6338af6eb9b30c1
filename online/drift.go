package online

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/streamd/streamd/internal/matrix"
)

const (
	driftSplits   = 32 // the true split of the documents, and the shuffled ones
	driftScore    = 6  // standard deviations by which the true split must stand out
	driftMinGroup = 50
)

// liesOutside tests whether later documents use words in a way that a basis
// cannot express. It measures how far the two groups' word frequencies differ
// outside the basis's span, new words included, and compares that with the
// same for random splits of the same documents: a permutation test, which
// needs no model of the noise.
func liesOutside(o Options, f *frame, earlier, later []kept) (bool, error) {
	if min(len(earlier), len(later)) < driftMinGroup {
		return false, nil
	}
	docs := slices.Concat(earlier, later)
	c, w := newCorpus(docs, slices.Repeat([]float64{1}, len(docs)), o.Vocabulary), o.workers()
	mean, damping, total := meanWords(&c.counts, c.weights)
	if total == 0 {
		return false, nil
	}

	contrasts, order := matrix.NewDense(len(docs), driftSplits), matrix.Iota(len(docs))
	rng := rand.New(rand.NewPCG(o.Seed, later[0].number))
	for split := range driftSplits {
		for side, group := range [][]int32{order[:len(earlier)], order[len(earlier):]} {
			weight := math.SmallestNonzeroFloat64
			for _, i := range group {
				weight += damping[i].weight
			}
			for _, i := range group {
				contrasts.Row(int(i))[split] = float32(float64(2*side-1) * damping[i].single / weight)
			}
		}
		rng.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	}
	var byWord matrix.Sparse
	byWord.Transpose(&c.counts, nil)
	gaps, span := new(matrix.Dense), matrix.NewDense(len(c.words), f.basis.Cols)
	gaps.MulSparse(w, &byWord, contrasts)
	outside := make([]float64, driftSplits)
	for word, scale := range wordScales(mean) {
		for split, row := 0, gaps.Row(word); split < driftSplits; split++ {
			row[split] *= float32(scale)
			outside[split] += float64(row[split] * row[split])
		}
		if id, ok := f.ids[c.words[word]]; ok {
			for j, x := range f.basis.Row(int(id)) {
				span.Row(word)[j] = x / float32(scale)
			}
		}
	}

	sizes, axes, err := matrix.Eigen(matrix.Gram(w, span, span))
	if err != nil {
		return false, err
	}
	var inside mat.Dense
	inside.Mul(axes.T(), matrix.Gram(w, span, gaps))
	for axis, size := range sizes {
		if size > 1e-5*sizes[0] {
			for split, x := range inside.RawRowView(axis) {
				outside[split] -= x * x / size
			}
		}
	}
	chance, spread := stat.MeanStdDev(outside[1:], nil)
	debug("drift", (outside[0]-chance)/spread, outside[0], chance)
	return outside[0] > chance+driftScore*spread+1e-5, nil
}
