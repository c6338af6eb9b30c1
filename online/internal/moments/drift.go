package moments

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// driftSplits counts the true split of the documents and the shuffled ones.
	// More would estimate the null distribution better, at a cost in proportion.
	driftSplits = 32
	// driftScore is how many standard deviations the true split must stand out. Lower
	// finds a new theme sooner, and recomputes the basis of a steady stream more often.
	driftScore = 6
	// minDriftGroup is the fewest documents on each side that are worth a test.
	minDriftGroup = 50
	// A word's squared z-score counts from wordNoise up to wordCeiling. The
	// floor ignores the many words that differ by chance, and the ceiling keeps one
	// or two words from passing for a theme.
	wordNoise, wordCeiling = 6, 36
)

// drifted tests whether later documents use words in a way that the basis cannot
// express. Its statistic sums over the words whose frequencies differ from the
// reference sample's outside the span of the basis, new words included. It is a
// permutation test: the same statistic for random splits gives the null distribution.
func (e *Estimator) drifted(stream *corpus.Stream, later corpus.Docs) (bool, error) {
	earlier, b, w := e.state.Reference, e.Basis(), e.config.Workers
	if min(len(earlier), len(later)) < minDriftGroup {
		return false, nil
	}
	docs := slices.Concat(earlier, later.Abridged())
	c := stream.CorpusOf(docs, slices.Repeat([]float64{1}, len(docs)), b.boilerplate)
	_, weights, total := firstMoment(&c.Counts, c.Weights)
	if total == 0 {
		return false, nil
	}
	var byWord matrix.Sparse
	byWord.Transpose(&c.Counts, nil)
	scores, span, covered := new(matrix.Dense), matrix.NewDense(min(c.Len(), b.vocabulary.Len()), b.Dimensions()), []int(nil)
	scores.MulSparse(w, &byWord, contrasts(weights, len(earlier), rand.New(rand.NewPCG(e.config.Seed, later.First()))))

	// Divide each word's differences by their standard error, and put the basis in the matching units.
	groups := (1/float64(len(earlier)) + 1/float64(len(later))) * float64(len(docs)) / total / total
	for word, text := range c.Words() {
		ids, counts := byWord.Row(word)
		variance := 1.0 // a floor, of one occurrence
		for i, d := range ids {
			x := weights[d].single * float64(counts[i])
			variance += x * x
		}
		standardError := float32(math.Sqrt(variance * groups))
		for split := range driftSplits {
			scores.Row(word)[split] /= standardError
		}
		if id, ok := b.vocabulary.Find(text); ok {
			for j, x := range b.projection.Row(int(id)) {
				span.Row(len(covered))[j] = x * standardError
			}
			covered = append(covered, word)
		}
	}
	if err := removeSpan(w, scores, covered, span); err != nil {
		return false, err
	}
	statistics := make([]float64, driftSplits)
	for word := range c.Len() {
		for split, score := range scores.Row(word) {
			if z := float64(score); z*z > wordNoise {
				statistics[split] += min(z*z, wordCeiling) - wordNoise
			}
		}
	}
	mean, deviation := stat.MeanStdDev(statistics[1:], nil)
	if e.state.Changing { // a theme that the last basis just missed may be growing, so less will do
		return statistics[0] > mean+driftScore/2*deviation+wordCeiling/2, nil
	}
	return statistics[0] > mean+driftScore*deviation+2*wordCeiling, nil
}

// contrasts returns a column for each split. Its product with a word's counts is
// the difference of that word's frequencies in the two groups. The first split is
// at the given document, and the rest are shuffles of it.
func contrasts(docs []docWeights, at int, rng *rand.Rand) *matrix.Dense {
	out, order := matrix.NewDense(len(docs), driftSplits), matrix.Iota(len(docs))
	for split := range driftSplits {
		for side, group := range [][]int32{order[:at], order[at:]} {
			weight := math.SmallestNonzeroFloat64
			for _, i := range group {
				weight += docs[i].total
			}
			for _, i := range group {
				out.Row(int(i))[split] = float32(float64(2*side-1) * docs[i].single / weight)
			}
		}
		rng.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	}
	return out
}

// removeSpan subtracts, from each column of x, its least-squares projection onto the
// columns of span. Those are zero but for the given rows, which are the first that span has.
func removeSpan(w par.Workers, x *matrix.Dense, rows []int, span *matrix.Dense) error {
	if len(rows) == 0 {
		return nil
	}
	span.Resize(len(rows), span.Cols)
	inside := matrix.NewDense(len(rows), x.Cols)
	for i, row := range rows {
		copy(inside.Row(i), x.Row(row))
	}
	factor, err := matrix.Orthonormaliser(w, span)
	if err != nil {
		return err
	}
	var coefficients mat.Dense
	coefficients.Product(factor, factor.T(), matrix.Gram(w, span, inside))
	inside.Mul(w, span, matrix.From(&coefficients))
	for i, row := range rows {
		kernel.Best.AddScaled(x.Padded(row), inside.Padded(i), -1)
	}
	return nil
}
