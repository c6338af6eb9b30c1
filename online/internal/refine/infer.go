package refine

import (
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// inferAlpha is the symmetric Dirichlet prior of inference, and inferSparsity
	// its Prior.sparsity. Together they favour answers with few topics.
	inferAlpha, inferSparsity = 0.1, 0.5
	// inferFloor of a word's mean probability is added in every topic, so that one
	// stray word cannot rule a topic out.
	inferFloor = 0.01
	// minInferredShare is the proportion below which a topic is left out of an answer.
	minInferredShare = 0.01
)

// Inferrer finds documents' topic proportions under fixed topics. It is safe for concurrent use.
type Inferrer struct {
	words words.Table
	lda   *lda
}

// NewInferrer returns an inferrer for topics, given as their word distributions.
func NewInferrer(topics [][]corpus.Word) *Inferrer {
	in := new(Inferrer)
	for _, topic := range topics {
		for _, w := range topic {
			if w.P > tiny32 {
				in.words.Add([]byte(w.Word))
			}
		}
	}
	table := matrix.NewDense(in.words.Len(), len(topics))
	for j, topic := range topics {
		for _, w := range topic {
			if id, _ := in.words.FindString(w.Word); w.P > tiny32 {
				table.Row(int(id))[j] = w.P
			}
		}
	}
	addFloor(table, inferFloor)
	in.lda = newLDA(table, slices.Repeat([]float32{inferAlpha}, len(topics)), Prior{sparsity: inferSparsity, activeShare: minInferredShare})
	return in
}

// addFloor adds a share of each word's mean probability to it, in every topic.
func addFloor(topics *matrix.Dense, share float32) {
	for word := range topics.Rows {
		var total float32
		row := topics.Row(word)
		for _, p := range row {
			total += p
		}
		for j := range row {
			row[j] += share * total / float32(len(row))
		}
	}
}

// Infer returns the indices of a text's topics, their proportions, which sum to
// one, and how many of its words the topics know.
func (in *Inferrer) Infer(text corpus.Text) (topics []int32, shares []float64, known int) {
	var (
		ids    []int32
		counts []float32
		places = map[int32]int{}
	)
	for word, count := range text.All {
		if id, ok := in.words.Find(word); ok {
			at, seen := places[id]
			if !seen {
				at, places[id] = len(ids), len(ids)
				ids, counts = append(ids, id), append(counts, 0)
			}
			counts[at] += float32(count)
			known += count
		}
	}
	if known == 0 {
		return nil, nil, 0
	}
	var (
		e     eStep
		total float64
	)
	e.run(make([]float32, in.lda.topics.Stride), in.lda, ids, counts)
	for i, j := range e.active {
		// With very many topics, even the strongest may be under minInferredShare.
		if share := float64(e.shares[i]); share >= min(minInferredShare, 0.5/float64(in.lda.topics.Cols)) {
			topics, shares, total = append(topics, j), append(shares, share), total+share
		}
	}
	for i := range shares {
		shares[i] /= total
	}
	return topics, shares, known
}
