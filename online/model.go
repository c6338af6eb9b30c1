package online

import (
	"cmp"
	"slices"
)

// Model is the topics of one solve. It must not be changed.
type Model struct {
	Topics     []Topic // in falling share
	Events     []Event // since the model before
	Residual   float64 // the share of the tensor's norm that the topics leave unexplained
	Iterations int     // of the power method
}

// Topic is a distribution over words.
type Topic struct {
	// ID stays with a theme, and is never given to another.
	ID int `json:"id"`
	// Label is a few words and phrases that set the topic apart.
	Label string `json:"label"`
	// Share is the topic's mean share of a document, older documents weighing less.
	Share float64 `json:"share"`
	// RecentShare is the same for the documents of the last delta, or for the last thousand if that had fewer.
	RecentShare float64 `json:"recent_share"`
	// Moved is the total variation distance, 0 to 1, of Words from the model before; 1 for a topic that was not in it.
	Moved float64 `json:"moved"`
	// Words is in falling probability, and sums to one.
	Words []Word `json:"words"`
}

// Word is a word and its probability in a topic.
type Word struct {
	Word string  `json:"word"`
	P    float32 `json:"p"`
}

// Event is a change in a topic.
type Event struct {
	Kind  EventKind
	Topic Topic // for Retired, as it last was
}

// EventKind names a change.
type EventKind string

// The kinds of event.
const (
	Born    EventKind = "born"    // the topic is in the model, and was not in the one before
	Retired EventKind = "retired" // the other way round
	Surged  EventKind = "surged"  // its recent share has risen far above its share before that
)

// faint is the expected number of occurrences below which a word is left out of a topic.
const faint = 0.02

// model returns the refined topics, in the order of their columns and without ids.
func (r *refinement) model() *Model {
	m := &Model{Topics: make([]Topic, r.topics.Cols)}
	r.workers.For(len(m.Topics), 16, func(_, lo, hi int) {
		least := make([]float32, hi-lo)
		for j := range least {
			// Some word has at least the mean probability, so no topic is empty.
			least[j] = float32(min(faint/r.sizes[lo+j], 0.5/float64(len(r.words))))
		}
		for word, text := range r.words {
			for j, p := range r.topics.Row(word)[lo:hi] {
				if p >= least[j] {
					m.Topics[lo+j].Words = append(m.Topics[lo+j].Words, Word{text, p})
				}
			}
		}
		for j := lo; j < hi; j++ {
			t := &m.Topics[j]
			t.Share, t.RecentShare, t.Words = r.shares[j], r.fresh.shares[j], slices.Clone(t.Words)
			var total float64
			for _, w := range t.Words {
				total += float64(w.P)
			}
			for i := range t.Words {
				t.Words[i].P = float32(float64(t.Words[i].P) / total)
			}
			slices.SortFunc(t.Words, byFallingP)
		}
	})
	return m
}

func byFallingP(a, b Word) int {
	if a.P != b.P {
		return cmp.Compare(b.P, a.P)
	}
	return cmp.Compare(a.Word, b.Word)
}
