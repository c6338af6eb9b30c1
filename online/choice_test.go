package online_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

func automatic(seed uint64) online.Options {
	return online.Options{Topics: 200, AutoTopics: true, Seed: seed, AlertThreshold: -1}
}

// withCommonWords adds n words to each document, from a distribution that all of them share.
func withCommonWords(rng *rand.Rand, docs []online.Document, n int) []online.Document {
	common := planted.Source{Topics: []planted.Topic{planted.Numbered(90_000, 500)}, Alpha0: 1}
	for i := range docs {
		for _, word := range common.Words(rng, n) {
			docs[i].Add([]byte(word), 1)
		}
	}
	return docs
}

// themesFound returns how many of the planted themes have a topic that gives one of their likeliest words more probability than any other theme's.
func themesFound(source planted.Source, m *online.Model) int {
	leads, found := map[string]int{}, map[int]bool{}
	for i, theme := range source.Topics {
		for _, word := range theme.Words[:5] {
			leads[word] = i
		}
	}
	for _, topic := range m.Topics {
		if at := slices.IndexFunc(topic.Words, func(w online.Word) bool { _, ok := leads[w.Word]; return ok }); at >= 0 {
			found[leads[topic.Words[at].Word]] = true
		}
	}
	return len(found)
}

func TestAutoFindsThePlantedNumber(t *testing.T) {
	t.Parallel()
	for seed, c := range []struct {
		themes, docs, own, common int
		largest                   float64 // times the smallest theme
	}{
		{1, 500, 30, 0, 1}, {2, 200, 20, 0, 1}, {2, 1500, 6, 34, 4}, {3, 600, 6, 0, 5}, {3, 300, 400, 0, 1}, {5, 1000, 20, 20, 10},
		{12, 1200, 30, 10, 6}, {30, 2000, 10, 0, 3}, {80, 3000, 24, 6, 2},
	} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			s, source := newStream(t, automatic(uint64(seed))), planted.New(c.themes, 40)
			for i := range source.Topics {
				source.Topics[i].Weight = 1 + (c.largest-1)*float64(i)/float64(max(1, c.themes-1))
			}
			m := s.update(withCommonWords(s.rng, source.Documents(s.rng, c.docs, c.own), c.common))
			if found := themesFound(source, m); len(m.Topics) != c.themes || found != c.themes || !strings.Contains(s.Choice().Reason, "all else is noise") {
				t.Errorf("%d topics show %d themes: %+v", len(m.Topics), found, s.Choice())
			}
		})
	}
}

func TestThemesThatShareMostOfTheirWordsAreToldApart(t *testing.T) {
	t.Parallel()
	for asked, want := range map[int]int{3: 3, 8: 8, 20: 8} {
		s, source := newStream(t, online.Options{Topics: asked, Sweeps: 4}), planted.New(8, 60)
		source.Alpha0 = 0.05
		m := s.update(withCommonWords(s.rng, source.Documents(s.rng, 1500, 7), 40))
		if found := themesFound(source, m); len(m.Topics) != want || found != want {
			t.Errorf("asked for %d: %d topics show %d themes, want %d", asked, len(m.Topics), found, want)
		}
	}
}

// Real text has ever smaller themes, with no last one.
func TestAutoBoundsThemesThatShadeOff(t *testing.T) {
	t.Parallel()
	s, source := newStream(t, automatic(1)), planted.New(400, 40)
	for i := range source.Topics {
		source.Topics[i].Weight = 1 / float64(i+3)
	}
	m := s.update(source.Documents(s.rng, 900, 30))
	if c := s.Choice(); c.Topics < 5 || c.Topics > 15 || len(m.Topics) != c.Topics || !strings.Contains(c.Reason, "no clear end") {
		t.Errorf("%d topics: %+v", len(m.Topics), c)
	}
}

func TestAutoFollowsTheStreamThroughRestarts(t *testing.T) {
	t.Parallel()
	o, all := automatic(1), planted.New(6, 60)
	o.HalfLife.Documents = 500
	some := func(lo, hi int) planted.Source { return planted.Source{Topics: all.Topics[lo:hi], Alpha0: all.Alpha0} }
	s := newStream(t, o)
	first := idsOf(t, s.run(some(0, 3), 3, 400), 0.2, all.Topics[:3]...)
	choice := s.Choice()
	s.restart(o)
	if choice.Topics != 3 || s.Choice() != choice || s.Outdated() {
		t.Fatalf("the choice was %+v, and is %+v after a restart", choice, s.Choice())
	}
	m := s.run(all, 4, 400)
	if ids := idsOf(t, m, 0.25, all.Topics...); len(m.Topics) != 6 || !slices.Equal(ids[:3], first) {
		t.Fatalf("with three more themes there are %d topics, and the ids %v have become %v", len(m.Topics), first, ids)
	}
	if m := s.run(some(0, 2), 10, 800); len(m.Topics) != 2 || !slices.Equal(idsOf(t, m, 0.2, all.Topics[:2]...), first[:2]) {
		t.Fatalf("with two themes left there are %d topics: %+v", len(m.Topics), s.Choice())
	}
	fixed := o
	fixed.Topics, fixed.AutoTopics = 1, false
	s.restart(fixed)
	if m := s.update(nil); len(m.Topics) != 1 || s.Choice().Topics != 0 {
		t.Fatalf("asked for one topic, there are %d: %+v", len(m.Topics), s.Choice())
	}
	s.restart(o)
	if m := s.update(nil); len(m.Topics) != 2 {
		t.Errorf("back on auto, there are %d topics", len(m.Topics))
	}
}
