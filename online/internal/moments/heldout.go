package moments

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// One in heldOutEvery documents is held out. It takes more documents to find a direction than to confirm it.
	heldOutEvery = 3
	// A direction is confirmed when its held-out eigenvalue is confirmedScore standard errors above zero. Noise scores under 3.
	confirmedScore = 3.5
	// A distinct theme also keeps distinctShare of its eigenvalue there. The noise that a faint theme leaks into keeps less.
	distinctShare = 0.2
	// A small theme may have no held-out document, so only confirmedShare of the themes must pass those tests.
	confirmedShare = 0.8
	// The themes have ended if the next directions have a mean score under noiseScore. So many are looked at, at least and at most.
	noiseScore, minNoiseDirections, maxNoiseDirections = 1.5, 3, 8
)

// crossValidation is the second moments of two parts of a sample. Their diagonals
// are zero, so that a word's repeats within a document do not pass for a theme.
type crossValidation struct{ training, heldOut *secondMoment }

func newCrossValidation(c Config, sample *corpus.Corpus, rng *rand.Rand) (v crossValidation, err error) {
	all := sample.Commonest(min(sample.Repeated, c.basisWords()), 0)
	frequencies, _, _ := firstMoment(all, sample.Weights)
	scale, counts, weights := wordScales(frequencies), [2]matrix.Sparse{{Cols: all.Cols}, {Cols: all.Cols}}, [2][]float64{}
	// Each run of documents gives up one, which divides sorted and fading documents evenly.
	for d, chosen := 0, 0; d < all.Rows(); d++ {
		if d%heldOutEvery == 0 {
			chosen = d + rng.IntN(heldOutEvery)
		}
		part := 0
		if d == chosen {
			part = 1
		}
		ids, values := all.Row(d)
		counts[part].IDs, counts[part].Values = append(counts[part].IDs, ids...), append(counts[part].Values, values...)
		counts[part].EndRow()
		weights[part] = append(weights[part], sample.Weights[d])
	}
	var parts [2]*secondMoment
	for i := range parts {
		parts[i], err = newSecondMoment(c.Workers, dirichlet(c.Alpha0), &counts[i], weights[i], scale)
		if err != nil {
			return v, err
		}
		parts[i].zeroDiagonal()
	}
	return crossValidation{parts[0], parts[1]}, nil
}

// zeroDiagonal leaves out every pair of a word with itself.
func (m *secondMoment) zeroDiagonal() {
	clear(m.diagonal)
	end, _ := m.byDoc.Span(m.byDoc.Rows() - 1) // the last row is the mean
	for e, word := range m.byDoc.IDs[:end] {
		m.diagonal[word] += m.byDoc.Values[e] * m.byDoc.Values[e]
	}
}

// standardErrors returns that of vᵀ·M2·v for each column v, if the words of a document were independent.
// A document then adds a variance of about 2·(Σ (x·v)²)², over its entries x.
func (m *secondMoment) standardErrors(vectors *matrix.Dense) []float64 {
	entries, squares := m.byDoc, vectors.FirstColumns(vectors.Cols)
	entries.Values = slices.Clone(entries.Values)
	for _, values := range [][]float32{entries.Values, squares.Data} {
		for i, x := range values {
			values[i] = x * x
		}
	}
	m.scores.MulSparse(m.workers, &entries, squares)
	errors := make([]float64, vectors.Cols)
	for d := range m.scores.Rows - 1 {
		for j, x := range m.scores.Row(d) {
			errors[j] += 2 * float64(x) * float64(x)
		}
	}
	for j, variance := range errors {
		errors[j] = math.Sqrt(variance)
	}
	return errors
}

// spectrum is the top eigenvalues of the training documents, and what the held-out ones say of each direction.
type spectrum struct {
	values  []float64
	heldOut []float64 // the Rayleigh quotients there: about the same for a theme, and about zero for noise
	scores  []float64 // those, in standard errors
}

// spectrum returns at least n directions, if there are so many words.
func (v crossValidation) spectrum(ctx context.Context, n int, rng *rand.Rand) (spectrum, error) {
	w := v.training.workers
	values, vectors, err := matrix.Top(ctx, w, v.training.operator(), n, rng)
	if err != nil {
		return spectrum{}, err
	}
	s, applied := spectrum{values: values}, new(matrix.Dense)
	v.heldOut.apply(applied, vectors)
	quotients := matrix.Gram(w, vectors, applied)
	for j, standardError := range v.heldOut.standardErrors(vectors) {
		s.heldOut = append(s.heldOut, quotients.At(j, j))
		s.scores = append(s.scores, quotients.At(j, j)/max(standardError, math.SmallestNonzeroFloat32))
	}
	return s, nil
}

// distinctThemes returns how many directions are themes, if all after those are noise. Otherwise it returns zero.
func (s spectrum) distinctThemes() int {
	passed, cut := 0, 0
	for j, value := range s.values {
		if value > minEigenvalue && s.scores[j] > confirmedScore && s.heldOut[j] > distinctShare*value {
			passed, cut = passed+1, j+1
		}
	}
	if cut > 0 && cut+1 < len(s.values) && isGap(s.values[cut], s.values[cut+1]) { // the gap speaks for one more
		cut++
	}
	noise := s.scores[cut:min(len(s.scores), cut+maxNoiseDirections)]
	if len(noise) < minNoiseDirections || stat.Mean(noise, nil) > noiseScore || float64(passed) < confirmedShare*float64(cut) {
		return 0
	}
	// The words' mean frequencies make one theme in any text. That is all there is only if the noise is weak enough to show others.
	if cut == 1 && !isGap(s.values[0], s.values[1]) {
		return 0
	}
	return cut
}

// confirmed returns how many directions are confirmed, with a held-out eigenvalue above least.
func (s spectrum) confirmed(least float64) (n int) {
	for j, score := range s.scores {
		if score > confirmedScore && s.heldOut[j] > least {
			n++
		}
	}
	return n
}
