package online

import (
	"unsafe"

	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/track"
)

// The exported types are promised for good, and the internal ones are free to
// change. This file converts between the two.

func newModel(from codec.Model, events []track.Event) *Model {
	m := &Model{Topics: make([]Topic, len(from.Topics)), Residual: from.Residual, Iterations: from.Iterations, RecordTime: from.RecordTime.Time()}
	for i, t := range from.Topics {
		m.Topics[i] = exportTopic(t)
	}
	for _, e := range events {
		m.Events = append(m.Events, Event{EventKind(e.Kind), exportTopic(e.Topic)})
	}
	return m
}

func exportTopic(t track.Topic) Topic {
	return Topic{ID: t.ID, Label: t.Label, Share: t.Share, RecentShare: t.RecentShare, Moved: t.Moved, Words: exportWords(t.Words)}
}

// saved is the inverse of newModel, but for the events. It returns nil if m is nil.
func (m *Model) saved() *codec.Model {
	if m == nil {
		return nil
	}
	return &codec.Model{Topics: m.tracked(), Residual: m.Residual, Iterations: m.Iterations, RecordTime: corpus.MillisOf(m.RecordTime)}
}

// tracked returns the topics as package track holds them, or nil if m is nil.
func (m *Model) tracked() []track.Topic {
	if m == nil {
		return nil
	}
	topics := make([]track.Topic, len(m.Topics))
	for i, t := range m.Topics {
		topics[i] = track.Topic{ID: t.ID, Label: t.Label, Share: t.Share, RecentShare: t.RecentShare, Moved: t.Moved, Words: internalWords(t.Words)}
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
