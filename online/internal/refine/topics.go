package refine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
)

// minOccurrences is the expected count in the sample below which a word is left
// out of a topic's list. Lower makes models much larger for a tiny gain in likelihood.
// Collapsed variational Bayes has a small sample, where the gain is larger, and keeps words down to minCollapsedOccurrences.
const minOccurrences, minCollapsedOccurrences = 0.02, 0.002

// These keep divisions by an empty sum finite, in float64 and in float32.
const tiny, tiny32 = 1e-300, 1e-20

// Topics is the result of a refinement. A topic is known by its column.
type Topics struct {
	Vocabulary *corpus.Vocabulary
	Matrix     *matrix.Dense // words × topics; each column sums to one
	Shares     []float64     // each topic's mean proportion of a sampled document
	// Recent is the same for the recent documents, and Earlier for the sampled ones from before those.
	Recent, Earlier Group

	sizes     []float64 // the expected words of each topic
	smoothing float32   // the pseudo-count that each word has in those
	pins      pins
	collapsed bool // they come from collapsed variational Bayes
}

// Group is the topics' mean proportions in a group of documents.
type Group struct {
	Shares          []float64
	weight, squares float64 // sums over the documents' weights
}

func (g *Group) add(weight float64, e *eStep) {
	g.weight, g.squares = g.weight+weight, g.squares+weight*weight
	for i, j := range e.active {
		g.Shares[j] += weight * float64(e.shares[i])
	}
}

// EffectiveSize returns how many documents of equal weight would say as much as the group does.
func (g *Group) EffectiveSize() float64 { return g.weight * g.weight / max(g.squares, tiny) }

// normalise scales x to a sum of one, unless it is all zeros.
func normalise(x []float64) { floats.Scale(1/max(floats.Sum(x), tiny), x) }

// Marginal returns each word's probability over all topics.
func (t *Topics) Marginal() []float32 {
	out, shares := make([]float32, t.Matrix.Rows), make([]float32, t.Matrix.Stride)
	for j, share := range t.Shares {
		shares[j] = float32(share)
	}
	t.Matrix.Dots(out, matrix.Iota(t.Matrix.Rows), shares)
	return out
}

// Distributions returns each topic's words in falling probability, without the faintest.
func (t *Topics) Distributions(w par.Workers) [][]corpus.Word {
	const topicsPerTask = 16 // a cache line of a row
	lists, least := make([][]corpus.Word, t.Matrix.Cols), minOccurrences+float64(t.smoothing)
	if t.collapsed {
		least = minCollapsedOccurrences + float64(t.smoothing)
	}
	w.For(len(lists), topicsPerTask, func(_, lo, hi int) {
		// An entry is a probability's bits, inverted, and then the word's number, so that entries sort as integers.
		thresholds, entries := make([]float32, hi-lo), make([][]uint64, hi-lo)
		for j := range thresholds {
			// Some word has at least the mean probability, so no topic is empty.
			thresholds[j] = float32(min(least/t.sizes[lo+j], 0.5/float64(t.Matrix.Rows)))
		}
		for word := range t.Matrix.Rows {
			for j, p := range t.Matrix.Row(word)[lo:hi] {
				if p >= thresholds[j] {
					entries[j] = append(entries[j], uint64(^math.Float32bits(p))<<32|uint64(word))
				}
			}
		}
		for j, list := range entries {
			lists[lo+j] = t.distribution(list)
		}
	})
	return lists
}

func (t *Topics) distribution(entries []uint64) []corpus.Word {
	slices.Sort(entries)
	words, spellings, total := make([]corpus.Word, len(entries)), t.Vocabulary.Words(), 0.0
	for i, entry := range entries {
		words[i] = corpus.Word{Word: spellings[uint32(entry)], P: math.Float32frombits(^uint32(entry >> 32))}
		total += float64(words[i].P)
	}
	for i := range words {
		words[i].P = float32(float64(words[i].P) / total)
	}
	return words
}
