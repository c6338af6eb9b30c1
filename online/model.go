package online

import (
	"math"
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
		// An entry is a probability's bits, inverted, and then the word's number, so that entries sort as integers.
		least, entries := make([]float32, hi-lo), make([][]uint64, hi-lo)
		for j := range least {
			// Some word has at least the mean probability, so no topic is empty.
			least[j] = float32(min(faint/r.sizes[lo+j], 0.5/float64(len(r.words))))
		}
		for word := range r.words {
			for j, p := range r.topics.Row(word)[lo:hi] {
				if p >= least[j] {
					entries[j] = append(entries[j], uint64(^math.Float32bits(p))<<32|uint64(word))
				}
			}
		}
		for j, list := range entries {
			m.Topics[lo+j] = Topic{Share: r.shares[lo+j], RecentShare: r.fresh.shares[lo+j], Words: r.distribution(list)}
		}
	})
	return m
}

func (r *refinement) distribution(entries []uint64) []Word {
	slices.Sort(entries)
	words, total := make([]Word, len(entries)), 0.0
	for i, entry := range entries {
		words[i] = Word{r.words[uint32(entry)], math.Float32frombits(^uint32(entry >> 32))}
		total += float64(words[i].P)
	}
	for i := range words {
		words[i].P = float32(float64(words[i].P) / total)
	}
	return words
}
