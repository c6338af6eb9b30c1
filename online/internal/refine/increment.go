package refine

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
)

// minIncrement is the share of a topic's weight below which new counts are not worth a new word list.
const minIncrement = 1e-3

// unknownProbability stands in for that of a new word. Its value cancels out of the E-step.
const unknownProbability = 1e-6

// Increment is what some new documents have done to one topic.
type Increment struct {
	Words []corpus.Word // its new distribution, in falling probability
	Moved float64       // the total variation distance from the old one
	Share float64       // its mean proportion of the new documents
}

// Add is one step of incremental EM. It finds the topic proportions of a few new
// documents, and adds their expected counts to the topics, which are given by
// their words and shares. The new documents are newShare of the stream's weight.
// It changes c.
func Add(w par.Workers, topics [][]corpus.Word, shares []float64, prior Prior, c *corpus.Corpus, newShare float64) []Increment {
	// table has the topics' probabilities for the new documents' words alone.
	table, ids := matrix.NewDense(c.Len(), len(topics)), make([][]int32, len(topics))
	w.For(len(topics), 1, func(_, j, _ int) {
		ids[j] = make([]int32, len(topics[j]))
		for i, word := range topics[j] {
			ids[j][i], _ = c.Find(word.Word)
		}
	})
	for j, topic := range topics {
		for i, id := range ids[j] {
			if id >= 0 {
				table.Row(int(id))[j] = topic[i].P
			}
		}
	}
	addFloor(table, backgroundForEM) // as at the start of a full solve, so that a word can enter another topic
	// A word that no topic has is equally likely in all, so it follows the rest of its document.
	for word := range table.Rows {
		if slices.Max(table.Row(word)) == 0 {
			copy(table.Padded(word), table.Filled(unknownProbability))
		}
	}
	counts, batch := expectedCounts(newLDA(table, prior.alphas(shares), prior), c)

	sizes, out := counts.ColumnSums(), make([]Increment, len(topics))
	scale := newShare / max(floats.Sum(sizes), tiny)
	w.For(len(topics), 1, func(_, j, _ int) {
		out[j] = Increment{Words: topics[j], Share: batch.Shares[j]}
		if old := (1 - newShare) * shares[j]; scale*sizes[j] > minIncrement*old {
			added := make([]float32, c.Len())
			for word := range added {
				added[word] = float32(scale/(old+scale*sizes[j])) * counts.Row(word)[j]
			}
			out[j].Words, out[j].Moved = addWords(topics[j], ids[j], float32(old/(old+scale*sizes[j])), c.Words(), added)
		}
	})
	return out
}

// expectedCounts runs the E-step on a small corpus. It returns each word's expected count in each topic, and the topics' shares.
func expectedCounts(m *lda, c *corpus.Corpus) (*matrix.Dense, Group) {
	var e eStep
	counts, gamma, group := matrix.NewDense(c.Len(), m.topics.Cols), m.topics.Filled(0), Group{Shares: make([]float64, m.topics.Cols)}
	for d, weight := range c.Weights {
		ids, values := c.Counts.Row(d)
		if len(ids) == 0 {
			continue
		}
		weight *= capCounts(values)
		e.run(m, ids, values)
		e.fillGamma(gamma, m.alphas)
		group.add(weight, &e)
		for i, id := range ids {
			row, ratio := counts.Row(int(id)), float32(weight)*e.ratios[i]
			for j, p := range m.topics.Row(int(id)) {
				row[j] += ratio * gamma[j] * p
			}
		}
	}
	normalise(group.Shares)
	return counts, group
}

// addWords returns keep times a topic, plus the added probabilities, and the
// distance from the topic. The ids give each of the topic's words an index into
// spellings and added, or −1. It changes added.
func addWords(topic []corpus.Word, ids []int32, keep float32, spellings []string, added []float32) ([]corpus.Word, float64) {
	var (
		changed       []corpus.Word
		total, shared float64
	)
	for i, word := range topic {
		p := keep * word.P
		if id := ids[i]; id >= 0 {
			p, added[id] = p+added[id], 0
			changed = append(changed, corpus.Word{Word: word.Word, P: p})
		}
		total, shared = total+float64(p), shared+float64(min(p, word.P))
	}
	for id, p := range added {
		if p > 0 && p >= topic[len(topic)-1].P {
			changed, total = append(changed, corpus.Word{Word: spellings[id], P: p}), total+float64(p)
		}
	}
	slices.SortStableFunc(changed, func(a, b corpus.Word) int { return cmp.Compare(b.P, a.P) })

	// The other words keep their order, so the two lists are merged.
	out := make([]corpus.Word, 0, len(topic)+len(changed))
	for i, word := range topic {
		if ids[i] < 0 {
			word.P *= keep
			for ; len(changed) > 0 && changed[0].P > word.P; changed = changed[1:] {
				out = append(out, changed[0])
			}
			out = append(out, word)
		}
	}
	out = append(out, changed...)
	for i := range out {
		out[i].P = float32(float64(out[i].P) / total)
	}
	return out, max(0, 1-shared)
}
