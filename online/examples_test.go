package online_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// named gives the documents ids that begin with a name, and excerpts.
func named(name string, docs []online.Document) []online.Document {
	for i := range docs {
		docs[i].ID, docs[i].Excerpt = fmt.Append(nil, name, " ", i), fmt.Append(nil, "secret of ", name, " ", i)
	}
	return docs
}

// checkExamples checks that there are so many examples, and that all have the name and their own excerpt.
func checkExamples(t *testing.T, topic online.Topic, n int, name string) {
	t.Helper()
	wrong := func(e online.Example) bool { return !strings.HasPrefix(e.ID, name+" ") || e.Text != "secret of "+e.ID }
	if len(topic.Examples) != n || slices.ContainsFunc(topic.Examples, wrong) {
		t.Errorf("topic %d has the examples %q, want %d of %s", topic.ID, topic.Examples, n, name)
	}
}

// Each theme has 20 documents to itself, among 1,000 that are half of one theme and half of another.
func pureAmongMixed(s *stream, source planted.Source) []online.Document {
	alone := func(theme int) planted.Source {
		return planted.Source{Topics: source.Topics[theme : theme+1], Alpha0: 1}
	}
	var docs []online.Document
	for range 1000 {
		pair := s.rng.Perm(len(source.Topics))
		docs = append(docs, document(alone(pair[0]).Text(s.rng, 20)+" "+alone(pair[1]).Text(s.rng, 20)))
	}
	named("mixed", docs)
	for i := range source.Topics {
		docs = append(docs, named(fmt.Sprint("theme", i), alone(i).Documents(s.rng, 20, 40))...)
	}
	return docs
}

func TestExamplesAreTypicalAndDistinct(t *testing.T) {
	t.Parallel()
	source := planted.New(4, 60)
	var models []*online.Model
	for _, workers := range []int{1, 3} {
		s := newStream(t, online.Options{Topics: 4, Examples: online.ExamplesText, Workers: workers})
		docs := pureAmongMixed(s, source)
		// No document is more typical of the first theme than these, which differ by a word.
		for i := range 20 {
			docs = append(docs, named(fmt.Sprint("theme0 copy", i), []online.Document{document(strings.Join(slices.Delete(slices.Clone(source.Topics[0].Words[:32]), i, i+1), " "))})...)
		}
		models = append(models, s.update(docs))
	}
	for i, theme := range source.Topics {
		_, at := theme.Distance(models[0].Topics)
		topic := models[0].Topics[at]
		checkExamples(t, topic, 3, fmt.Sprint("theme", i))
		if copies := strings.Count(fmt.Sprint(topic.Examples), "{theme0 copy"); i == 0 && copies != 1 {
			t.Errorf("%d of %q are copies", copies, topic.Examples)
		}
		if other := models[1].Topics[at].Examples; !slices.Equal(other, topic.Examples) {
			t.Errorf("three workers choose %q, and one %q", other, topic.Examples)
		}
	}
}

func TestExamplesOutlastARestartAsFarAsTheyAreWanted(t *testing.T) {
	t.Parallel()
	o, source := online.Options{Topics: 4, Examples: online.ExamplesText}, planted.New(4, 60)
	s := newStream(t, o)
	s.update(pureAmongMixed(s, source))
	m := s.update(source.Documents(s.rng, 5, 40)) // an increment
	s.restart(o)
	if len(m.Topics[0].Examples) != 3 || !reflect.DeepEqual(s.Model().Topics, m.Topics) || s.Outdated() {
		t.Fatalf("the examples were %q, and are %q", m.Topics[0].Examples, s.Model().Topics[0].Examples)
	}
	for _, c := range []struct {
		level    online.Examples
		examples int
		gone     string
	}{{online.ExamplesID, 3, "secret"}, {online.ExamplesOff, 0, "theme"}} {
		o.Examples = c.level
		s.restart(o)
		if !s.Outdated() || len(s.Model().Topics[0].Examples) != c.examples || bytes.Contains(s.saved(), []byte(c.gone)) {
			t.Errorf("at level %d, outdated is %v, or the state still holds %q", c.level, s.Outdated(), c.gone)
		}
		m := s.update(pureAmongMixed(s, source))
		if s.Outdated() || len(m.Topics[0].Examples) != c.examples || bytes.Contains(s.saved(), []byte(c.gone)) {
			t.Errorf("at level %d, new documents give %q", c.level, m.Topics[0].Examples)
		}
	}
}

func TestAStorysExamplesAreItsOwnDocuments(t *testing.T) {
	t.Parallel()
	source, s, day := planted.New(5, 200), newStream(t, online.Options{Topics: 5, Examples: online.ExamplesText}), 0
	daily := func(usual int, name string, reports int) *online.Model {
		docs := append(named("usual", source.Documents(s.rng, usual, 15)), named(name, withStory(source.Documents(s.rng, reports, 15), reports, quake))...)
		for i := range docs {
			docs[i].Time = epoch.AddDate(0, 0, day)
		}
		day++
		m := s.update(docs)
		s.restart(online.Options{})
		return m
	}
	daily(500, "long ago", 1)
	for range 10 {
		daily(100, "", 0)
	}
	m := daily(10, "report", 6)
	if len(m.Emerging) != 1 {
		t.Fatalf("the stories are %+v", m.Emerging)
	}
	checkExamples(t, s.Model().Emerging[0], 3, "report")
	for range 3 {
		daily(100, "", 0)
	}
	events := slices.DeleteFunc(s.events, func(e online.Event) bool { return e.Topic.ID != m.Emerging[0].ID })
	if len(events) != 2 {
		t.Fatalf("the story's events are %+v", events)
	}
	for _, e := range events {
		checkExamples(t, e.Topic, 3, "report")
	}
}
