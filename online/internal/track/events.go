package track

import (
	"slices"

	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
)

// EventKind names a change.
type EventKind string

// The kinds of event. Package online exports and documents them.
const (
	Emerged EventKind = "emerged"
	Faded   EventKind = "faded"
	Born    EventKind = "born"
	Surged  EventKind = "surged"
	Retired EventKind = "retired"
)

// Event is a change in a topic or a story.
type Event struct {
	Kind  EventKind
	Topic Topic
}

// A topic has died out when its share is goneRatio times its recent share.
const goneRatio = 20

// Observation is what an update has brought.
type Observation struct {
	Topics, Previous []Topic // of the new model, and of the last one or nil
	FirstNewID       int     // what NextID returned before the update
	StreamChanged    bool    // the drift test has fired of late

	Arrivals  []corpus.Arrival
	Latest    corpus.Millis
	Threshold float64 // of a burst's score; negative if stories are not looked for
	Workers   par.Workers
}

// Changes is how a model differs from the last.
type Changes struct {
	Events         []Event
	Emerging       []Topic // the open stories, newest first
	Added, Removed []int   // the ids of topics
}

// byID indexes topics by their ids.
func byID(topics []Topic) map[int]*Topic {
	index := make(map[int]*Topic, len(topics))
	for i, t := range topics {
		index[t.ID] = &topics[i]
	}
	return index
}

func wordsOf(topics []Topic) [][]corpus.Word {
	words := make([][]corpus.Word, len(topics))
	for i, t := range topics {
		words[i] = t.Words
	}
	return words
}

// Observe follows the stories through an update, and raises its events. Every
// event but Retired has a burst of documents behind it. The first model has none.
func (r *Registry) Observe(o Observation) (c Changes) {
	current, previous := byID(o.Topics), byID(o.Previous)
	for _, t := range o.Topics {
		if previous[t.ID] == nil {
			c.Added = append(c.Added, t.ID)
		}
	}
	// A story whose id a topic has taken has lasted.
	for _, s := range r.stories.emerging() {
		if t := current[s.id]; t != nil {
			s.state, c.Events = inTopic, append(c.Events, s.event(Born, *t))
		}
	}
	for _, s := range r.stories.follow(o.Arrivals, o.Latest) {
		c.Events = append(c.Events, Event{Faded, s.topic()})
	}
	if o.Previous != nil && o.Threshold >= 0 {
		for _, s := range r.stories.detect(o.Workers, o.Threshold) {
			c.Events = append(c.Events, r.announce(s, o, previous)...)
		}
	}
	// In a steady stream, a topic that goes at a steady share only shows that the themes are better estimated.
	for _, t := range o.Previous {
		if current[t.ID] == nil {
			c.Removed = append(c.Removed, t.ID)
			if o.StreamChanged || t.RecentShare < t.Share/goneRatio {
				c.Events = append(c.Events, Event{Retired, t})
			}
		}
	}
	c.Emerging = r.Emerging()
	return c
}

// announce gives a new story its id, and returns its events. That depends on whether a topic stands for it already.
func (r *Registry) announce(s *story, o Observation, previous map[int]*Topic) []Event {
	for _, t := range o.Topics {
		isNew := previous[t.ID] == nil
		standsFor := s.explainedBy(t.Words)
		if isNew {
			standsFor = (standsFor || s.resembles(t.Words)) && s.outweighs(wordsOf(o.Previous), t.Words)
		}
		if !standsFor {
			continue
		}
		reported := slices.ContainsFunc(r.stories.all, func(other *story) bool { return other.state == inTopic && other.id == t.ID })
		s.id, s.state = t.ID, inTopic
		switch {
		case reported:
			return nil
		case t.ID >= o.FirstNewID:
			return []Event{{Emerged, s.topic()}, s.event(Born, t)}
		case isNew: // it is back under its old id
			return []Event{s.event(Born, t)}
		}
		return []Event{s.event(Surged, t)}
	}
	s.id = r.newID()
	return []Event{{Emerged, s.topic()}}
}

// event returns an event for the topic that stands for the story.
func (s *story) event(kind EventKind, t Topic) Event {
	t.Burst = new(s.burst)
	return Event{kind, t}
}

// Emerging returns the open stories, newest first.
func (r *Registry) Emerging() (topics []Topic) {
	for _, s := range r.stories.emerging() {
		topics = append(topics, s.topic())
	}
	return topics
}
