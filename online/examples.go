package online

import (
	"math"
	"slices"

	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/example"
)

// Examples says what is kept of documents, to show some with each topic and story.
type Examples int

// Each of these keeps more than the one before.
const (
	ExamplesOff  Examples = iota
	ExamplesID            // a document's ID, or else its Place
	ExamplesText          // its Excerpt too
)

// maxSourceBytes bounds what is kept of a document's ID, Place and Excerpt. One that is longer counts as empty.
const maxSourceBytes = 4096

// Example is a document that is typical of a topic or a story.
type Example struct {
	ID   string `json:"id"`
	Text string `json:"text,omitempty"` // its excerpt
}

// source returns what an example of d would show. It shares d's memory.
func (x Examples) source(d *Document) (s corpus.Source) {
	s.ID = d.ID
	if len(s.ID) == 0 || len(s.ID) > maxSourceBytes {
		s.ID = d.Place
	}
	if len(s.ID) > maxSourceBytes {
		s.ID = nil
	}
	if x == ExamplesText && len(d.Excerpt) <= maxSourceBytes {
		s.Excerpt = d.Excerpt
	}
	return s
}

// reduce returns as much of a source as x keeps, which may be nil.
func (x Examples) reduce(s *corpus.Source) *corpus.Source {
	switch x {
	case ExamplesOff:
		return nil
	case ExamplesID:
		return &corpus.Source{ID: s.ID}
	}
	return s
}

// export returns as much of some sources as x shows.
func (x Examples) export(sources []*corpus.Source) (examples []Example) {
	for _, s := range sources {
		if kept := x.reduce(s); kept != nil {
			examples = append(examples, Example{string(kept.ID), string(kept.Excerpt)})
		}
	}
	return examples
}

// Limit returns as much of some examples as x shows. It does not change them.
func (x Examples) Limit(examples []Example) []Example { return x.export(sourcesOf(examples)) }

func sourcesOf(examples []Example) (sources []*corpus.Source) {
	for _, e := range examples {
		sources = append(sources, &corpus.Source{ID: []byte(e.ID), Excerpt: []byte(e.Text)})
	}
	return sources
}

// savedExamples returns the examples of m's topics and stories, by id.
func (m *Model) savedExamples() map[int][]*corpus.Source {
	byID := map[int][]*corpus.Source{}
	for _, topics := range [][]Topic{m.Topics, m.Emerging} {
		for _, t := range topics {
			if len(t.Examples) > 0 {
				byID[t.ID] = sourcesOf(t.Examples)
			}
		}
	}
	return byID
}

// restoreExamples is the inverse of savedExamples, as far as x shows them.
func (m *Model) restoreExamples(byID map[int][]*corpus.Source, x Examples) {
	for _, topics := range [][]Topic{m.Topics, m.Emerging} {
		for i := range topics {
			topics[i].Examples = x.export(byID[topics[i].ID])
		}
	}
}

// addExamples gives the next model's topics, stories and events their examples. The engine must still have the last model.
// Topics get new ones at a full solve. A story keeps its own, unless it has too few or its label has changed.
func (e *Engine) addExamples(next *Model, arrivals []corpus.Arrival) {
	x, last := e.options.Examples, map[int]Topic{}
	if x == ExamplesOff {
		return
	}
	if e.model != nil {
		for _, t := range slices.Concat(e.model.Topics, e.model.Emerging) {
			last[t.ID] = t
		}
	}
	for i := range next.Topics {
		next.Topics[i].Examples = last[next.Topics[i].ID].Examples
	}
	if e.progress.Solved == e.Documents() {
		texts := slices.Concat(e.stream.Sample().Texts(), e.stream.Recent().Texts())
		for i, sources := range example.OfTopics(e.options.workers(), next.forInference(), texts) {
			next.Topics[i].Examples = x.export(sources)
		}
	}
	var bursts []*Topic
	for i := range next.Emerging {
		story := &next.Emerging[i]
		story.Examples = last[story.ID].Examples
		if len(story.Examples) < example.Most || story.Label != last[story.ID].Label {
			bursts = append(bursts, story)
		}
	}
	for i := range next.Events {
		event := &next.Events[i]
		event.Topic.Examples = last[event.Topic.ID].Examples
		if event.Kind != Faded && event.Topic.Burst != nil {
			bursts = append(bursts, &event.Topic)
		}
	}
	e.addBurstExamples(bursts, arrivals)
}

// addBurstExamples gives each topic examples from the documents of its burst. If there are none, it keeps those that it has.
func (e *Engine) addBurstExamples(topics []*Topic, arrivals []corpus.Arrival) {
	if len(topics) == 0 {
		return
	}
	stories, earliest := make([]example.Story, len(topics)), corpus.Millis(math.MaxInt64)
	for i, t := range topics {
		stories[i] = example.Story{Keywords: internalWords(t.Words), Began: corpus.MillisOf(t.Burst.Began)}
		if stories[i].Began != 0 {
			earliest = min(earliest, stories[i].Began)
		}
	}
	// Only record times can tell which of the sampled documents belong to a burst.
	docs := e.stream.Recent().AppendArrivals(e.stream.Sample().AppendArrivals(nil, earliest), math.MinInt64)
	for i, sources := range example.OfStories(e.options.workers(), stories, append(docs, arrivals...)) {
		if len(sources) > 0 {
			topics[i].Examples = e.options.Examples.export(sources)
		}
	}
}
