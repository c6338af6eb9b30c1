// Package message defines the JSON that streamd sends: models, events, inferences and the
// status. docs/messages.md is their contract. The package must not know how they are
// delivered.
package message

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// eventWords is how many of its topic's words an event carries. More describe the topic
// better, and enlarge every snapshot that holds the event.
const eventWords = 10

// Schema is the version of the messages. Fields may be added within it.
const Schema = 1

// Stamp says which model a message belongs to.
type Stamp struct {
	Schema int       `json:"schema"`
	Seq    uint64    `json:"seq"`
	Time   time.Time `json:"time,omitzero"` // when the model was computed
}

// Model is a set of topics.
type Model struct {
	Stamp
	RecordTime    time.Time      `json:"record_time,omitzero"` // the latest time among the records so far
	Documents     uint64         `json:"documents"`
	OmittedTopics int            `json:"omitted_topics,omitempty"` // how many topics were left out to fit a size limit
	Topics        []online.Topic `json:"topics"`

	History snapshot.History `json:"-"`
}

// Of returns a snapshot's model, with whole distributions. The snapshot must have a model.
func Of(s *snapshot.Snapshot) Model {
	m := s.Engine.Model()
	return Model{Stamp: Stamp{Schema, s.Seq, s.Solved}, RecordTime: m.RecordTime.UTC(), Documents: s.SolvedDocuments, Topics: m.Topics, History: s.History}
}

// Event is a change in one topic.
type Event struct {
	Stamp
	Event online.EventKind `json:"event"`
	Topic online.Topic     `json:"topic"`
}

// NewEvent returns an event whose topic has its top words only.
func NewEvent(stamp Stamp, e online.Event) Event {
	e.Topic.Words = e.Topic.Words[:min(len(e.Topic.Words), eventWords)]
	return Event{stamp, e.Kind, e.Topic}
}

// Top returns a copy of m in which each topic has at most the given number of words.
func (m Model) Top(words int) Model {
	m.Topics = slices.Clone(m.Topics)
	for i, t := range m.Topics {
		m.Topics[i].Words = t.Words[:min(len(t.Words), words)]
	}
	return m
}

// Within encodes m in at most limit bytes. To fit, it first drops words, until each topic has
// only one. Then it drops the smallest topics.
func (m Model) Within(limit int) ([]byte, error) {
	words := 0
	for _, t := range m.Topics {
		words = max(words, len(t.Words))
	}
	for {
		data, err := json.Marshal(m)
		if err != nil || len(data) <= limit {
			return data, err
		}
		switch {
		case words > 1:
			words = max(1, words*limit/len(data))
			m = m.Top(words)
		case len(m.Topics) > 0:
			fit := max(0, len(m.Topics)*limit/len(data))
			m.Topics, m.OmittedTopics = m.Topics[:fit], m.OmittedTopics+len(m.Topics)-fit
		default:
			return nil, fmt.Errorf("no model fits in %d bytes", limit)
		}
	}
}

// Failure is the answer to a request that cannot be met.
type Failure struct {
	Error string `json:"error"`
}

// Inference is the topics of one document.
type Inference struct {
	Schema     int     `json:"schema"`
	Seq        uint64  `json:"seq"`
	Topics     []Share `json:"topics"`
	Words      int     `json:"words"`
	KnownWords int     `json:"known_words"`
	Note       string  `json:"note,omitempty"` // why there are no topics
}

// Share is a topic's share of a document.
type Share struct {
	online.Share
	Label string `json:"label"`
}

// Document is an inference for a record of the stream.
type Document struct {
	Inference
	Topic     string  `json:"kafka_topic"`
	Partition int32   `json:"partition"`
	Offset    int64   `json:"offset"`
	Key       *string `json:"key"`                  // null if it has none, or if that is not UTF-8
	RawKey    []byte  `json:"key_base64,omitempty"` // the key, if it is not UTF-8
}
