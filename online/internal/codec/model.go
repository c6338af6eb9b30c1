package codec

import (
	"maps"
	"math"
	"slices"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/group"
	"github.com/streamd/streamd/online/internal/track"
)

// Model is the result of a solve, without its events and stories.
type Model struct {
	Topics         []track.Topic
	Residual       float64
	Iterations     int
	RecordTime     corpus.Millis
	Added, Removed []int
	Tree           group.Tree
	StopWords      []string
	KeepWords      []string
	WordRules      int
	Boilerplate    corpus.Boilerplate
	Examples       map[int][]*corpus.Source // of the topics and the open stories, by id
}

// encode accepts a nil receiver. A word is spelled out where it first occurs, and numbered from there on.
func (m *Model) encode(w *wire.Writer) {
	if !w.Bool(m != nil) {
		return
	}
	w.Float64s(m.Residual)
	w.Int(m.Iterations)
	w.Int(len(m.Topics))
	numbers := map[string]int{}
	for _, t := range m.Topics {
		w.Int(t.ID)
		w.String(t.Label)
		w.Float64s(t.Share, t.RecentShare, t.Moved)
		w.Int(len(t.Words))
		for _, word := range t.Words {
			n, known := numbers[word.Word]
			w.Int(n)
			if !known {
				numbers[word.Word] = len(numbers) + 1
				w.String(word.Word)
			}
			w.Float32s(word.P)
		}
	}
	m.RecordTime.Encode(w)
	for _, ids := range [][]int{m.Added, m.Removed} {
		w.Int(len(ids))
		for _, id := range ids {
			w.Int(id)
		}
	}
	for _, t := range m.Topics {
		w.Bool(t.Pinned)
	}
	m.Tree.Encode(w)
	encodeStrings(w, m.StopWords)
	m.Boilerplate.Encode(w)
	encodeStrings(w, m.KeepWords)
	w.Int(m.WordRules)
	w.Int(len(m.Examples))
	for _, id := range slices.Sorted(maps.Keys(m.Examples)) {
		w.Int(id)
		w.Int(len(m.Examples[id]))
		for _, s := range m.Examples[id] {
			s.Encode(w)
		}
	}
}

func encodeStrings(w *wire.Writer, list []string) {
	w.Int(len(list))
	for _, s := range list {
		w.String(s)
	}
}

func decodeStrings(r *wire.Reader) (list []string) {
	for range r.Len(1) {
		list = append(list, r.String())
	}
	return list
}

func decodeModel(r *wire.Reader, v uint64) *Model {
	const minTopicBytes, minWordBytes = 26, 5
	if !r.Bool() {
		return nil
	}
	m := &Model{Residual: r.Float64(), Iterations: r.Int(math.MaxInt32), Topics: make([]track.Topic, r.Len(minTopicBytes))}
	var spellings []string
	for i := range m.Topics {
		t := track.Topic{ID: r.Int(math.MaxInt32), Label: r.String(), Share: r.Float64(), RecentShare: r.Float64(), Moved: r.Float64()}
		t.Words = make([]corpus.Word, r.Len(minWordBytes))
		for j := range t.Words {
			n := r.Int(len(spellings))
			if n == 0 {
				spellings = append(spellings, r.String())
				n = len(spellings)
			}
			t.Words[j] = corpus.Word{Word: spellings[n-1], P: corpus.DecodeProbability(r)}
		}
		r.Check(len(t.Words) > 0 && t.Share >= 0, "a topic has no words, or a negative share")
		m.Topics[i] = t
	}
	r.Check(len(m.Topics) > 0, "the model has no topics")
	if v >= recordTimeVersion {
		m.RecordTime = corpus.DecodeMillis(r)
		for _, ids := range []*[]int{&m.Added, &m.Removed} {
			for range r.Len(1) {
				*ids = append(*ids, r.Int(math.MaxInt32))
			}
		}
		for i := range m.Topics {
			m.Topics[i].Pinned = r.Bool()
		}
		m.Tree = group.Decode(r)
		m.StopWords, m.Boilerplate = decodeStrings(r), corpus.DecodeBoilerplate(r)
		m.KeepWords, m.WordRules = decodeStrings(r), r.Int(math.MaxInt32)
		m.Examples = map[int][]*corpus.Source{}
		for range r.Len(2) {
			id := r.Int(math.MaxInt32)
			for range r.Len(2) {
				m.Examples[id] = append(m.Examples[id], corpus.DecodeSource(r))
			}
		}
	}
	return m
}
