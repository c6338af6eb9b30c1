package online

import (
	"time"

	"github.com/streamd/streamd/online/internal/group"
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

	// Emerging is the open stories, newest first. A story is a burst of related
	// documents that no topic stands for. Its Share is that of such documents before
	// the burst, its RecentShare is theirs now, and its Words are its keywords.
	Emerging []Topic
	// Added and Removed are the ids that have entered and left Topics since the model before, with or without an event.
	Added, Removed []int

	Preprocessing Preprocessing
	// OutlierShare is the share of about the last thousand documents that were outliers, each
	// under the model before the update that took it in. It is zero in the first model.
	OutlierShare float64

	// Groups arranges related topics in a tree. It is depth first, in falling share. A topic
	// that is in no group is at the top of the tree, as all are in a model of few topics.
	Groups []Group
	tree   group.Tree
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
	// Burst is set for a story, and for the topic of a Born or Surged event.
	Burst *Burst `json:"burst,omitempty"`
	// Examples is up to three typical and distinct documents, the most typical first. With a Burst, they are from that.
	Examples []Example `json:"examples,omitempty"`
	// Pinned says that the topic is that of a [Pin], whose name is its label.
	Pinned bool `json:"pinned,omitempty"`
}

// Burst is how far some documents exceed their usual number.
type Burst struct {
	// Documents is how many there have been since it began. In a fast stream that is estimated from a sample.
	Documents int `json:"documents"`
	// Usual is how many there would have been at their earlier rate.
	Usual float64 `json:"usual"`
	// Began is the record time of the first, or zero if records have no time.
	Began time.Time `json:"began,omitzero"`
}

// Word is a word and its probability in a topic.
type Word struct {
	Word string  `json:"word"`
	P    float32 `json:"p"`
}

// Event is a change in a topic or a story.
type Event struct {
	Kind  EventKind
	Topic Topic // for Retired and Faded, as it last was
}

// EventKind names a change.
type EventKind string

// The kinds of event. More may be added.
const (
	Emerged = EventKind(track.Emerged) // a story has begun
	Faded   = EventKind(track.Faded)   // a story has closed without becoming a topic
	Born    = EventKind(track.Born)    // a topic has entered the model on a burst, under its story's id if it had one
	Surged  = EventKind(track.Surged)  // there is a burst that a topic of the model explains
	Retired = EventKind(track.Retired) // a topic has left the model, because the stream has changed
)
