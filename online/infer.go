package online

import (
	"cmp"
	"slices"

	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/refine"
)

// Share is a topic's share of a document.
type Share struct {
	ID    int     `json:"id"`
	Share float64 `json:"share"`
}

// Inferrer tells which topics a document is about. It is safe for concurrent use.
type Inferrer struct {
	inferrer *refine.Inferrer
	ids      []int
}

// NewInferrer returns an inferrer for topics, which should hold their whole distributions.
func NewInferrer(topics []Topic) *Inferrer {
	ids, words := make([]int, len(topics)), make([][]corpus.Word, len(topics))
	for j, t := range topics {
		ids[j], words[j] = t.ID, internalWords(t.Words)
	}
	return &Inferrer{refine.NewInferrer(words), ids}
}

// Infer returns a document's topics in falling share, which sums to one, and
// how many of its words the topics know. If they know none, it has no topics.
func (in *Inferrer) Infer(d *Document) (shares []Share, known int) {
	topics, proportions, known := in.inferrer.Infer(d.text())
	shares = make([]Share, len(topics))
	for i, j := range topics {
		shares[i] = Share{in.ids[j], proportions[i]}
	}
	slices.SortStableFunc(shares, func(a, b Share) int { return cmp.Compare(b.Share, a.Share) })
	return shares, known
}
