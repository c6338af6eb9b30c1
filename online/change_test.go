package online_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// takeEvents returns the events so far, as "kind id", and forgets them.
func (s *stream) takeEvents() (events []string) {
	for _, e := range s.events {
		events = append(events, fmt.Sprint(e.Kind, " ", e.Topic.ID))
	}
	s.events = nil
	return events
}

func topicByID(m *online.Model, id int) online.Topic {
	return m.Topics[slices.IndexFunc(m.Topics, func(t online.Topic) bool { return t.ID == id })]
}

func TestASteadyStreamIsLeftAlone(t *testing.T) {
	t.Parallel()
	for _, halfLife := range []int{0, 2000} {
		source := planted.New(8, 100)
		s := newStream(t, online.Options{Topics: 10, Sample: 4000, HalfLife: online.HalfLife{Documents: halfLife}})
		want := idsOf(t, s.run(source, 8, 300), 0.2, source.Topics...)
		bases := s.Rebases()
		m := s.run(source, 25, 1000)
		if events := s.takeEvents(); events != nil || s.Rebases() != bases || !slices.Equal(idsOf(t, m, 0.12, source.Topics...), want) {
			t.Errorf("half-life %d: events %v, %d more bases, or other ids", halfLife, events, s.Rebases()-bases)
		}
		for _, topic := range m.Topics {
			if topic.Moved > 0.1 || math.Abs(topic.RecentShare-topic.Share) > 0.04 {
				t.Errorf("topic %d moved by %.2f, with shares %.3f and %.3f", topic.ID, topic.Moved, topic.Share, topic.RecentShare)
			}
		}
	}
}

func TestAThemesLife(t *testing.T) {
	t.Parallel()
	source := planted.New(6, 100)
	source.Topics[5] = planted.Numbered(5000, 100)
	s := newStream(t, online.Options{Topics: 10, Sample: 3000, HalfLife: online.HalfLife{Documents: 1500}})
	phase := func(weight float64, updates int, want ...string) *online.Model {
		t.Helper()
		source.Topics[5].Weight = weight
		m := s.run(source, updates, 500)
		if events := s.takeEvents(); !slices.Equal(events, want) {
			t.Fatalf("at weight %g: events %v, want %v", weight, events, want)
		}
		return m
	}
	others := idsOf(t, phase(0, 10), 0.15, source.Topics[:5]...)
	if born := topicByID(phase(0.5, 1, "emerged 5", "born 5"), 5); born.Moved != 1 || born.RecentShare < 2*born.Share {
		t.Errorf("the newborn moved by %g, with shares %.3f and %.3f", born.Moved, born.Share, born.RecentShare)
	}
	phase(0.5, 10)
	phase(0, 2) // a brief pause
	phase(0.5, 8)
	phase(5, 3, "surged 5")
	if m := phase(0, 45, "retired 5"); len(m.Topics) != 5 {
		t.Errorf("%d topics are left", len(m.Topics))
	}
	old := source.Topics[5]
	source.Topics[5] = planted.Numbered(7000, 100)
	phase(1, 4, "emerged 6", "born 6")
	source.Topics = append(source.Topics, old)
	source.Topics[6].Weight = 1
	if got := idsOf(t, phase(1, 4, "born 5"), 0.2, source.Topics...); !slices.Equal(got, append(others, 6, 5)) {
		t.Errorf("the ids are %v, and were %v", got, others)
	}
}

func TestNewWordsEnterAFullVocabulary(t *testing.T) {
	t.Parallel()
	s := newStream(t, online.Options{Topics: 8, Vocabulary: 600, Sample: 3000, HalfLife: online.HalfLife{Documents: 2000}})
	source, oneOff := planted.New(5, 200), 0
	feed := func(updates int) (m *online.Model) {
		for range updates {
			docs := source.Documents(s.rng, 1000, 40)
			for i := range docs {
				for range 10 {
					oneOff++
					docs[i].Add(fmt.Append(nil, "id-", oneOff), 1+oneOff%3)
				}
			}
			m = s.update(docs)
		}
		return m
	}
	feed(8)
	source.Topics[0], source.Topics[1] = planted.Numbered(10_000, 100), planted.Numbered(20_000, 100)
	idsOf(t, feed(2), 0.3, source.Topics...)
	feed(6)
	size, words := len(s.saved()), map[string]bool{}
	for _, topic := range feed(19).Topics {
		for _, w := range topic.Words {
			words[w.Word] = true
			if strings.HasPrefix(w.Word, "id-") || w.Word == planted.Word(0) {
				t.Fatalf("topic %d holds %q", topic.ID, w.Word)
			}
		}
	}
	if now := len(s.saved()); len(words) > 600 || len(s.Model().Topics) != 5 || now > size*11/10 {
		t.Errorf("%d words, %d topics, and the state has gone from %d bytes to %d", len(words), len(s.Model().Topics), size, now)
	}
}

func TestRebasesCountNothingTwice(t *testing.T) {
	t.Parallel()
	source, s := planted.New(5, 100), newStream(t, online.Options{Topics: 5, Sample: 2000})
	want := idsOf(t, s.run(source, 1, 2000), 0.15, source.Topics...)
	for range 20 {
		// This delta is folded while the basis changes under it.
		s.driver.Fold(source.Documents(s.rng, 500, 40))
		if err := s.Rebase(t.Context()); err != nil {
			t.Fatal(err)
		}
		s.run(source, 1, 500)
	}
	// No word is in a document three times, nearly, so each weighs a little under its 40 words.
	if each := s.Weight() / float64(s.Documents()); each < 36 || each > 42 {
		t.Errorf("a document weighs %.1f", each)
	}
	if got := idsOf(t, s.Model(), 0.15, source.Topics...); !slices.Equal(got, want) || len(s.events) > 0 {
		t.Errorf("ids %v, were %v; events %v", got, want, s.takeEvents())
	}
}
