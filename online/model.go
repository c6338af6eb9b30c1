package online

import (
	"time"

	"github.com/streamd/streamd/online/internal/track"
)

// Model is the topics of one update. It must not be changed.
type Model struct {
	Topics     []Topic // in falling share
	Events     []Event // since the model before
	Residual   float64 // the share of the tensor's norm that the topics leave unexplained
	Iterations int     // of the power method, at the last full solve
	// RecordTime is the latest time among the documents so far, stray dates aside. It is zero if none has one.
	RecordTime time.Time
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
	Born    = EventKind(track.Born)    // the topic is in the model, and was not in the one before
	Retired = EventKind(track.Retired) // the other way round
	Surged  = EventKind(track.Surged)  // its recent share has risen far above its share before that
)
