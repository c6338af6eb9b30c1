// Package message defines the JSON that streamd sends: models, events, inferences and the
// status. docs/messages.md is their contract. The package must not know how they are
// delivered.
package message

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/streamd/streamd/ingest"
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

// Model is a set of topics, and the stories that are open beside them. A list that is nil is
// left out of the JSON, as in the model of a fit, and one that is empty is written.
type Model struct {
	Stamp
	RecordTime time.Time `json:"record_time,omitzero"` // the latest time among the records so far
	Documents  uint64    `json:"documents"`
	// These count the topics, stories, groups and examples that were left out to fit a size limit.
	OmittedTopics   int `json:"omitted_topics,omitempty"`
	OmittedStories  int `json:"omitted_stories,omitempty"`
	OmittedGroups   int `json:"omitted_groups,omitempty"`
	OmittedExamples int `json:"omitted_examples,omitempty"`
	// Added and Removed are the ids that have entered and left Topics since the model before.
	Added    []int          `json:"added,omitzero"`
	Removed  []int          `json:"removed,omitzero"`
	Emerging []online.Topic `json:"emerging,omitzero"` // newest first
	Groups   []online.Group `json:"groups,omitempty"`
	// Preprocessing goes with whole distributions, since only inference needs it.
	Preprocessing online.Preprocessing `json:"preprocessing,omitzero"`
	Topics        []online.Topic       `json:"topics"` // Write needs this to be the last field of the JSON.

	History snapshot.History `json:"-"`
}

// NewModel returns the message for one update of a stream. Of its lists, only Groups can be nil.
func NewModel(stamp Stamp, documents uint64, m *online.Model) Model {
	return Model{
		Stamp: stamp, RecordTime: m.RecordTime.UTC(), Documents: documents,
		Added: list(m.Added), Removed: list(m.Removed), Emerging: list(m.Emerging), Groups: m.Groups, Topics: list(m.Topics), Preprocessing: m.Preprocessing,
	}
}

// list returns items, or an empty slice in place of nil.
func list[T int | online.Topic](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// Of returns a snapshot's model, with whole distributions. The snapshot must have a model.
func Of(s *snapshot.Snapshot) Model {
	m := NewModel(Stamp{Schema, s.Seq, s.Solved}, s.SolvedDocuments, s.Engine.Model())
	m.History = s.History
	return m
}

// Event is a change in one topic or story.
type Event struct {
	Stamp
	RecordTime time.Time        `json:"record_time,omitzero"` // of its model
	Event      online.EventKind `json:"event"`
	Topic      online.Topic     `json:"topic"`
}

// NewEvent returns an event of the model m. Its topic has its top words only.
func NewEvent(m Model, e online.Event) Event {
	e.Topic.Words = e.Topic.Words[:min(len(e.Topic.Words), eventWords)]
	return Event{m.Stamp, m.RecordTime, e.Kind, e.Topic}
}

// Within encodes e, and leaves out its examples if it would otherwise be over limit bytes.
func (e Event) Within(limit int) ([]byte, error) {
	data, err := json.Marshal(e)
	if err != nil || len(data) <= limit {
		return data, err
	}
	e.Topic.Examples = nil
	return json.Marshal(e)
}

// EventsAfter returns a new list of the events whose seq is above the given one.
func EventsAfter(events []Event, seq uint64) []Event {
	return slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return e.Seq <= seq })
}

// Top returns a copy of m in which each topic and story has at most the given number of words.
// It is of no use for inference, and so has no preprocessing.
func (m Model) Top(words int) Model {
	m.Preprocessing = online.Preprocessing{}
	m.Topics, m.Emerging = slices.Clone(m.Topics), slices.Clone(m.Emerging)
	for _, topics := range [][]online.Topic{m.Topics, m.Emerging} {
		for i, t := range topics {
			topics[i].Words = t.Words[:min(len(t.Words), words)]
		}
	}
	return m
}

// withExamples returns a copy of m in which each topic and story has at most so many examples.
func (m Model) withExamples(most int) Model {
	m.Topics, m.Emerging = slices.Clone(m.Topics), slices.Clone(m.Emerging)
	for _, topics := range [][]online.Topic{m.Topics, m.Emerging} {
		for i, t := range topics {
			kept := min(len(t.Examples), most)
			topics[i].Examples, m.OmittedExamples = t.Examples[:kept], m.OmittedExamples+len(t.Examples)-kept
		}
	}
	return m
}

// Within encodes m in at most limit bytes. To fit, it first drops examples, the least typical
// first, and then words, until each topic and story has only one. Then it drops all groups, the
// smallest topics, the oldest stories, and last the lists of added and removed ids.
func (m Model) Within(limit int) ([]byte, error) {
	words, examples := 0, 0
	for _, t := range slices.Concat(m.Topics, m.Emerging) {
		words, examples = max(words, len(t.Words)), max(examples, len(t.Examples))
	}
	for {
		data, err := json.Marshal(m)
		if err != nil || len(data) <= limit {
			return data, err
		}
		shorten := func(topics []online.Topic, omitted int) ([]online.Topic, int) {
			fit := max(0, len(topics)*limit/len(data))
			return topics[:fit], omitted + len(topics) - fit
		}
		switch {
		case examples > 0:
			examples--
			m = m.withExamples(examples)
		case words > 1:
			words = max(1, words*limit/len(data))
			m = m.Top(words)
		case len(m.Groups) > 0:
			m.Groups, m.OmittedGroups = nil, len(m.Groups)
		case len(m.Topics) > 0:
			m.Topics, m.OmittedTopics = shorten(m.Topics, m.OmittedTopics)
		case len(m.Emerging) > 0:
			m.Emerging, m.OmittedStories = shorten(m.Emerging, m.OmittedStories)
		case m.Added != nil || m.Removed != nil:
			m.Added, m.Removed = nil, nil
		default:
			return nil, fmt.Errorf("no model fits in %d bytes", limit)
		}
	}
}

// Failure is the answer to a request that cannot be met.
type Failure struct {
	Error string `json:"error"`
	// These are set if the request is a record that cannot be read.
	ID     string        `json:"id,omitempty"`
	Reason ingest.Reason `json:"reason,omitempty"`
}

// Inference is the topics of one document.
type Inference struct {
	Schema     int     `json:"schema"`
	Seq        uint64  `json:"seq"`
	ID         string  `json:"id,omitempty"` // the record's own
	Topics     []Share `json:"topics"`
	Words      int     `json:"words"`
	KnownWords int     `json:"known_words"`
	Explained  float64 `json:"explained"`
	Outlier    bool    `json:"outlier"`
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

// FileAnswer is the answer for a record of a file. It has either an inference or a failure.
type FileAnswer struct {
	File string `json:"file"`
	Line int64  `json:"line"`
	ID   string `json:"id,omitempty"`
	*Inference
	*Failure
}
