package online

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/refine"
	"github.com/streamd/streamd/online/internal/track"
)

// A full solve costs in proportion to the sample. It is due once the documents
// since the last one number solveAfter of the sample, or hold solveAfterWeight of
// the weight. Lower values find new topics and words sooner, and cost more a document.
const solveAfter, solveAfterWeight = 0.04, 0.25

// solveIsDue says whether the next update must be a full solve.
func (e *Engine) solveIsDue() bool {
	solved := e.progress.Solved
	if e.model == nil || solved == 0 || e.moments.Basis() == nil || e.Outdated() || !e.options.method().Online {
		return true
	}
	if float64(e.Documents()-solved) >= min(solveAfter*float64(len(e.stream.Sample())), corpus.MinRecent) {
		return true
	}
	return !(floats.Sum(e.stream.OwnWeights(e.stream.Recent().Since(solved))) < solveAfterWeight*e.weight())
}

// increment adds the documents since the last update to the model. The topics keep their ids and labels.
func (e *Engine) increment() *codec.Model {
	docs, m := e.stream.Recent().Since(e.progress.Updated), e.model.saved()
	// An empty pinned topic has no counts to add to, so it waits for a full solve. Such topics come last.
	topics := m.Topics
	for len(topics) > 1 && topics[len(topics)-1].Empty() {
		topics[len(topics)-1].Moved, topics = 0, topics[:len(topics)-1]
	}
	words, shares := make([][]corpus.Word, len(topics)), make([]float64, len(topics))
	for j, t := range topics {
		words[j], shares[j] = t.Words, t.Share
	}
	weights := e.stream.OwnWeights(docs)
	newShare, recentShare := floats.Sum(weights)/e.weight(), float64(len(docs))/float64(max(1, len(e.stream.Recent())))
	increments := refine.Add(e.options.workers(), words, shares, e.batchPrior(), e.stream.CorpusOf(docs, weights, e.moments.Basis().Boilerplate()), newShare)
	// Documents without a word say nothing of the shares.
	if !slices.ContainsFunc(increments, func(i refine.Increment) bool { return i.Share > 0 }) {
		newShare, recentShare = 0, 0
	}
	for j, increment := range increments {
		t := &m.Topics[j]
		t.Words, t.Moved = increment.Words, increment.Moved
		t.Share += newShare * (increment.Share - t.Share)
		t.RecentShare += recentShare * (increment.Share - t.RecentShare)
	}
	slices.SortStableFunc(m.Topics, func(a, b track.Topic) int { return cmp.Compare(b.Share, a.Share) })
	return m
}
