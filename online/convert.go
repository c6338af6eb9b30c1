package online

import (
	"math"
	"unsafe"

	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/track"
)

// The exported types are promised for good, and the internal ones are free to
// change. This file converts between the two.

func newModel(from codec.Model, emerging []track.Topic, events []track.Event) *Model {
	m := &Model{
		Topics: exportTopics(from.Topics), Emerging: exportTopics(emerging), Added: from.Added, Removed: from.Removed,
		Residual: from.Residual, Iterations: from.Iterations, RecordTime: from.RecordTime.Time(),
		Preprocessing: Preprocessing{from.StopWords, Boilerplate{from.Boilerplate}, from.KeepWords, from.WordRules},
	}
	m.tree, m.Groups = from.Tree, exportGroups(from.Tree, m.Topics)
	for _, e := range events {
		m.Events = append(m.Events, Event{EventKind(e.Kind), exportTopic(e.Topic)})
	}
	return m
}

func exportTopics(from []track.Topic) (topics []Topic) {
	for _, t := range from {
		topics = append(topics, exportTopic(t))
	}
	return topics
}

func exportTopic(from track.Topic) Topic {
	t := Topic{ID: from.ID, Label: from.Label, Share: from.Share, RecentShare: from.RecentShare, Moved: from.Moved, Words: exportWords(from.Words), Pinned: from.Pinned}
	if b := from.Burst; b != nil {
		t.Burst = &Burst{Documents: int(math.Round(b.Documents)), Usual: math.Round(100*b.Usual) / 100, Began: b.Began.Time()}
	}
	return t
}

// saved is the inverse of newModel, but for the stories and events. It returns nil if m is nil.
func (m *Model) saved() *codec.Model {
	if m == nil {
		return nil
	}
	return &codec.Model{
		Topics: m.tracked(), Tree: m.tree, Added: m.Added, Removed: m.Removed, Residual: m.Residual, Iterations: m.Iterations, RecordTime: corpus.MillisOf(m.RecordTime),
		StopWords: m.Preprocessing.StopWords, Boilerplate: m.Preprocessing.Boilerplate.runs, Examples: m.savedExamples(),
		KeepWords: m.Preprocessing.KeepWords, WordRules: m.Preprocessing.WordRules,
	}
}

// tracked returns the topics as package track holds them, or nil if m is nil.
func (m *Model) tracked() []track.Topic {
	if m == nil {
		return nil
	}
	topics := make([]track.Topic, len(m.Topics))
	for i, t := range m.Topics {
		topics[i] = track.Topic{ID: t.ID, Label: t.Label, Share: t.Share, RecentShare: t.RecentShare, Moved: t.Moved, Words: internalWords(t.Words), Pinned: t.Pinned}
	}
	return topics
}

// A model has up to millions of words, so these two share them and do not copy.
// The pointer conversions compile only while the two types have the same fields.

func exportWords(words []corpus.Word) []Word {
	return unsafe.Slice((*Word)(unsafe.SliceData(words)), len(words))
}

func internalWords(words []Word) []corpus.Word {
	return unsafe.Slice((*corpus.Word)(unsafe.SliceData(words)), len(words))
}
