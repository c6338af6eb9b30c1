package eval

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/streamd/streamd/cmd/streamd/internal/prepare"
	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online"
)

// These define the scores of docs/performance.md, with topWords, smoothing and prior. After a
// change to one, every peer there would have to be scored again.
const (
	// These are the steps of EM for a held-out document, and for a labelled one.
	heldOutSteps, labelledSteps = 30, 15
	// The labelled documents are those among the first labelledDocuments of the training set.
	labelledDocuments = 8000
	// pseudocount is added to each word's count in the training set.
	pseudocount = 1e-3
	// tinyShare is added to each share of the documents, so that a pair that never meets has a finite PMI.
	tinyShare = 1e-12
)

// PreparedScores holds the scores of a model on a prepared corpus. Unlike [Scores], they cover
// the same words for every model.
type PreparedScores struct {
	Topics    int      `json:"topics"`
	NLL       float64  `json:"nll"`           // of a word in one half of each held-out document, given the other half
	NPMI      float64  `json:"npmi"`          // of pairs of a topic's top words, in the training documents
	Diversity float64  `json:"diversity"`     // the share of distinct words among all topics' top words
	NMI       *float64 `json:"nmi,omitempty"` // of each document's strongest topic and its label; nil without labels
}

// Prepared scores topics on a prepared corpus.
func Prepared(topics []online.Topic, c *prepare.Corpus, w par.Workers) (s PreparedScores, err error) {
	train := countWords(c.Train, len(c.Vocabulary))
	table, err := smoothedTable(topics, c.Vocabulary, train)
	if err != nil {
		return s, err
	}
	s.Topics, s.NLL = len(topics), heldOutNLL(w, table, countWords(c.Test, len(c.Vocabulary)))
	if math.IsNaN(s.NLL) {
		return s, errors.New("the held-out documents have too few words")
	}
	tops := likeliest(table)
	s.NPMI = coherence(w, tops, train)
	all := slices.Concat(tops...)
	slices.Sort(all)
	s.Diversity = float64(len(slices.Compact(all))) / float64(len(all))
	s.NMI = agreement(w, table, train, c.Train[:min(len(c.Train), labelledDocuments)])
	return s, nil
}

// countWords returns a row of counts for each document, in the order of the vocabulary.
func countWords(docs []prepare.Document, vocabulary int) *matrix.Sparse {
	counts := &matrix.Sparse{Cols: vocabulary}
	var sorted []int32
	for _, d := range docs {
		sorted = append(sorted[:0], d.Words...)
		slices.Sort(sorted)
		for i, id := range sorted {
			if i == 0 || id != sorted[i-1] {
				counts.Add(id, 0)
			}
			counts.Values[len(counts.Values)-1]++
		}
		counts.EndRow()
	}
	return counts
}

// smoothedTable returns a column for each topic: its distribution over the vocabulary, mixed with the training set's.
func smoothedTable(topics []online.Topic, vocabulary []string, train *matrix.Sparse) (*matrix.Dense, error) {
	if len(vocabulary) > message.MaxTableCells/len(topics) {
		return nil, fmt.Errorf("%d topics × %d words pass the limit of %d cells: prepare a smaller --vocabulary", len(topics), len(vocabulary), message.MaxTableCells)
	}
	var known words.Table
	for _, word := range vocabulary {
		known.Add([]byte(word))
	}
	table, sums := matrix.NewDense(len(vocabulary), len(topics)), make([]float64, len(topics))
	for j, t := range topics {
		for _, w := range t.Words {
			if id, ok := known.FindString(w.Word); ok {
				table.Row(int(id))[j] += w.P
				sums[j] += float64(w.P)
			}
		}
		if sums[j] == 0 {
			return nil, fmt.Errorf("topic %d has no word of the corpus's vocabulary; fit the model to its %s", t.ID, prepare.TrainFile)
		}
	}
	counts := make([]float64, len(vocabulary))
	for e, id := range train.IDs {
		counts[id] += float64(train.Values[e])
	}
	total := floats.Sum(counts)
	for id, count := range counts {
		for j, p := range table.Row(id) {
			table.Row(id)[j] = float32((1-smoothing)*float64(p)/sums[j] + smoothing*(count+pseudocount)/total)
		}
	}
	return table, nil
}

// mixture returns a document's topic shares after some steps of EM, as a padded row.
func mixture(table *matrix.Dense, ids []int32, counts []float32, steps int) []float32 {
	shares, priors, gains, ratios := table.Filled(1), table.Filled(prior), table.Filled(0), make([]float32, len(ids))
	for range steps {
		table.Dots(ratios, ids, shares)
		for e, p := range ratios {
			ratios[e] = counts[e] / p
		}
		table.Combine(gains, ids, ratios)
		kernel.Best.MulAdd(shares, shares, gains, priors)
	}
	var total float64
	for _, share := range shares {
		total += float64(share)
	}
	for j := range shares {
		shares[j] /= float32(total)
	}
	return shares
}

// heldOutNLL infers each document's mixture from a random half of its words, and scores the rest.
func heldOutNLL(w par.Workers, table *matrix.Dense, test *matrix.Sparse) float64 {
	seen, coin, held := make([]float32, len(test.Values)), newHalver(), 0.0
	for e, count := range test.Values {
		seen[e] = float32(coin.half(int(count)))
		held += float64(count - seen[e])
	}
	each := make([]float64, test.Rows())
	w.For(len(each), 1, func(_, i, _ int) {
		lo, hi := test.Span(i)
		ids, counts := test.Row(i)
		p := make([]float32, len(ids))
		table.Dots(p, ids, mixture(table, ids, seen[lo:hi], heldOutSteps))
		for e, count := range counts {
			each[i] -= float64(count-seen[lo:hi][e]) * math.Log(float64(p[e]))
		}
	})
	return floats.Sum(each) / held
}

// likeliest returns the rows of each column's top words. Of equal words the first is taken.
func likeliest(table *matrix.Dense) [][]int32 {
	tops, least := make([][]int32, table.Cols), make([]float32, table.Cols)
	for id := range table.Rows {
		for j, p := range table.Row(id) {
			if p <= least[j] {
				continue
			}
			tops[j] = append(tops[j], int32(id))
			top := tops[j]
			slices.SortStableFunc(top, func(a, b int32) int { return cmp.Compare(table.Row(int(b))[j], table.Row(int(a))[j]) })
			tops[j] = top[:min(len(top), topWords)]
			if len(top) >= topWords {
				least[j] = table.Row(int(top[topWords-1]))[j]
			}
		}
	}
	return tops
}

// coherence returns the mean normalised PMI of the pairs of each topic's top words.
func coherence(w par.Workers, tops [][]int32, train *matrix.Sparse) float64 {
	var postings matrix.Sparse
	postings.Transpose(train, nil)
	each := make([]float64, len(tops))
	w.For(len(tops), 1, func(_, j, _ int) {
		var together [topWords][topWords]int
		present := make([]uint16, train.Rows()) // a bit for each top word so far
		share := func(a, b int) float64 { return float64(together[a][b])/float64(train.Rows()) + tinyShare }
		for a, id := range tops[j] {
			docs, _ := postings.Row(int(id))
			for _, d := range docs {
				present[d] |= 1 << a
				for rest := present[d]; rest != 0; rest &= rest - 1 {
					together[a][bits.TrailingZeros16(rest)]++
				}
			}
			for b := range a {
				each[j] += math.Log(share(a, b)/share(a, a)/share(b, b)) / -math.Log(share(a, b))
			}
		}
		each[j] /= float64(max(1, len(tops[j])*(len(tops[j])-1)/2))
	})
	return stat.Mean(each, nil)
}

// agreement returns the mutual information of the labelled documents' strongest topics and their
// labels, over the mean of the two entropies. It returns nil if no document has a label.
func agreement(w par.Workers, table *matrix.Dense, counts *matrix.Sparse, docs []prepare.Document) *float64 {
	strongest := make([]int, len(docs))
	w.For(len(docs), documentsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			if ids, values := counts.Row(i); docs[i].Label != "" {
				shares := mixture(table, ids, values, labelledSteps)
				strongest[i] = slices.Index(shares, slices.Max(shares))
			}
		}
	})
	type cell struct {
		topic int
		label string
	}
	topics, labels, both := map[cell]float64{}, map[cell]float64{}, map[cell]float64{}
	for i, d := range docs {
		if d.Label != "" {
			topics[cell{topic: strongest[i]}]++
			labels[cell{label: d.Label}]++
			both[cell{strongest[i], d.Label}]++
		}
	}
	entropy := func(counts map[cell]float64) float64 {
		p := slices.Sorted(maps.Values(counts)) // A fixed order gives the same rounding in every run.
		floats.Scale(1/floats.Sum(p), p)
		return stat.Entropy(p)
	}
	switch len(both) {
	case 0:
		return nil
	case 1:
		return new(1.0) // Both put all documents in one class.
	}
	sum := entropy(topics) + entropy(labels)
	return new(max(0, 2*(sum-entropy(both))/sum))
}
