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

// Inference is what a model says of a document.
type Inference struct {
	// Topics is in falling share, which sums to one. It is empty if no word is known.
	Topics []Share
	// Words counts the document's words without its boilerplate, and KnownWords those that some topic has.
	Words, KnownWords int
	// Explained says how well its topics account for its words, from 0 to 1. It is the
	// perplexity that those topics expect over the one that the words have, and zero if none is known.
	Explained float64
	// Outlier says that Explained is too low for the topics to be trusted.
	Outlier bool
}

// Inferrer tells which topics a document is about. It is safe for concurrent use.
type Inferrer struct {
	inferrer    *refine.Inferrer
	matcher     *refine.Matcher
	boilerplate corpus.Boilerplate
	ids         []int
}

// NewInferrer returns an inferrer for topics, which should hold their whole distributions.
// It removes no boilerplate, so prefer [Model.NewInferrer] for prose.
func NewInferrer(topics []Topic) *Inferrer { return (&Model{Topics: topics}).NewInferrer() }

// NewInferrer returns an inferrer that sees a document as the fit of m did.
func (m *Model) NewInferrer() *Inferrer {
	ids := make([]int, len(m.Topics))
	for j, t := range m.Topics {
		ids[j] = t.ID
	}
	in := refine.NewInferrer(refine.Model{Topics: m.forInference().Topics})
	return &Inferrer{in, in.NewMatcher(m.Preprocessing.WordRules < wordRules), m.Preprocessing.Boilerplate.runs, ids}
}

func (m *Model) forInference() refine.Model {
	out := refine.Model{Boilerplate: m.Preprocessing.Boilerplate.runs}
	for _, t := range m.Topics {
		out.Topics = append(out.Topics, internalWords(t.Words))
	}
	return out
}

// Infer returns the Topics and the KnownWords of [Inferrer.Examine].
func (in *Inferrer) Infer(d *Document) (shares []Share, known int) {
	inference := in.Examine(d)
	return inference.Topics, inference.KnownWords
}

// Examine returns a document's topics, and how well they explain it.
func (in *Inferrer) Examine(d *Document) Inference {
	found := in.inferrer.Infer(in.matcher.Match(in.boilerplate.Strip(d.text())))
	shares := make([]Share, len(found.Topics))
	for i, j := range found.Topics {
		shares[i] = Share{in.ids[j], found.Shares[i]}
	}
	slices.SortStableFunc(shares, func(a, b Share) int { return cmp.Compare(b.Share, a.Share) })
	return Inference{Topics: shares, Words: found.Words, KnownWords: found.Known, Explained: found.Explained, Outlier: found.Outlier()}
}
