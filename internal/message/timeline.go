package message

import "github.com/streamd/streamd/online"

// Step is one line of a timeline: a model, and the events that were raised with it.
type Step struct {
	Model
	Events []Change `json:"events"`
}

// Change is an event without a stamp of its own.
type Change struct {
	Event online.EventKind `json:"event"`
	Topic online.Topic     `json:"topic"`
}

// NewStep returns a step. Its topics and events are encoded as lists even if there are none.
func NewStep(m Model, events []online.Event) Step {
	m.Topics = list(m.Topics)
	s := Step{m, make([]Change, len(events))}
	for i, e := range events {
		s.Events[i] = Change{e.Kind, NewEvent(m, e).Topic}
	}
	return s
}
