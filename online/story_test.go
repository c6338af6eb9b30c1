package online_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

const quake = "earthquake lisbon aftershock rubble"

// withStory adds some words to n of the documents, evenly spread.
func withStory(docs []online.Document, n int, words string) []online.Document {
	for i := range n {
		old := docs[i*len(docs)/n]
		d := document(words)
		for word, count := range old.All {
			d.Add(word, count)
		}
		d.Time = old.Time
		docs[i*len(docs)/n] = d
	}
	return docs
}

// alerts returns the events that would wake a subscriber, and forgets all events.
func (s *stream) alerts() (alerts []online.Event) {
	for _, e := range s.events {
		if e.Kind != online.Retired && e.Kind != online.Faded {
			alerts = append(alerts, e)
		}
	}
	s.events = nil
	return alerts
}

func hasWords(label, words string) bool {
	return !slices.ContainsFunc(strings.Fields(words), func(word string) bool { return !strings.Contains(label, word) })
}

func TestAStoryEmergesOnceAndFades(t *testing.T) {
	t.Parallel()
	source, s, day := planted.New(5, 200), newStream(t, online.Options{Topics: 5}), 0
	daily := func(n, story int) *online.Model {
		docs := source.Documents(s.rng, n, 15)
		for i := range docs {
			docs[i].Time = epoch.AddDate(0, 0, day)
		}
		day++
		m := s.update(withStory(docs, story, quake))
		s.restart(online.Options{})
		if got := s.Model(); !reflect.DeepEqual(got.Emerging, m.Emerging) {
			t.Fatalf("the stories are %+v after a restart, and were %+v", got.Emerging, m.Emerging)
		}
		return m
	}
	for range 100 {
		daily(10, 0)
	}
	if alerts := s.alerts(); alerts != nil {
		t.Fatalf("a steady stream raised %+v", alerts)
	}
	m, alerts := daily(10, 4), s.alerts()
	if len(alerts) != 1 || alerts[0].Kind != online.Emerged || !hasWords(alerts[0].Topic.Label, quake) || len(m.Emerging) != 1 {
		t.Fatalf("the story raised %+v", alerts)
	}
	id := alerts[0].Topic.ID
	if want := (online.Burst{Documents: 4, Began: epoch.AddDate(0, 0, 100)}); *m.Emerging[0].Burst != want || m.Emerging[0].ID != id {
		t.Errorf("the burst is %+v, want %+v", *m.Emerging[0].Burst, want)
	}
	m = daily(10, 2)
	if alerts := s.alerts(); alerts != nil || len(m.Emerging) != 1 || m.Emerging[0].Burst.Documents != 6 {
		t.Errorf("its second day raised %+v, and left %+v", alerts, m.Emerging)
	}
	for range 15 {
		m = daily(10, 0)
	}
	if events := s.takeEvents(); !slices.Equal(events, []string{fmt.Sprint("faded ", id)}) || m.Emerging != nil {
		t.Errorf("its end raised %v, and left %+v", events, m.Emerging)
	}
}

func TestAStoryThatLastsBecomesATopic(t *testing.T) {
	t.Parallel()
	source, s := planted.New(6, 60), newStream(t, online.Options{Topics: 8, HalfLife: online.HalfLife{Documents: 2000}})
	source.Topics[5].Weight, source.Alpha0 = 0, 0.05
	s.run(source, 2, 2000)
	source.Topics[5].Weight = 1
	var added []int
	for range 25 {
		added = append(added, s.run(source, 1, 30).Added...)
	}
	if events := s.takeEvents(); !slices.Equal(events, []string{"emerged 5", "born 5"}) || !slices.Equal(added, []int{5}) || s.Model().Emerging != nil {
		t.Errorf("the events are %v, the added ids %v, and the stories %+v", events, added, s.Model().Emerging)
	}
	if id := idsOf(t, s.Model(), 0.25, source.Topics[5])[0]; id != 5 {
		t.Errorf("the theme has id %d", id)
	}
}

func TestTwoCommonWordsMakeAStory(t *testing.T) {
	t.Parallel()
	source, s := planted.New(10, 100), newStream(t, online.Options{Topics: 10})
	source.Alpha0 = 0.01
	pair := source.Topics[0].Words[0] + " " + source.Topics[1].Words[0]
	s.update(source.Documents(s.rng, 6000, 30))
	s.update(withStory(source.Documents(s.rng, 90, 5), 15, pair))
	if alerts := s.alerts(); len(alerts) != 1 || !hasWords(alerts[0].Topic.Label, pair) {
		t.Errorf("the alerts are %+v", alerts)
	}
}

// The words have been seen before, so the pause must not pass for a slower stream in which they are no more frequent.
func TestAStoryAfterAPause(t *testing.T) {
	t.Parallel()
	source, s := planted.New(3, 100), newStream(t, online.Options{Topics: 3})
	docs := slices.Concat(withStory(source.Documents(s.rng, 3000, 20), 2, quake), withStory(source.Documents(s.rng, 6, 20), 6, quake))
	for i := range docs {
		docs[i].Time = epoch.Add(time.Duration(i)*time.Millisecond + time.Duration(i/3000)*time.Hour)
	}
	s.update(docs[:3000])
	s.update(docs[3000:])
	if alerts := s.alerts(); len(alerts) != 1 || !hasWords(alerts[0].Topic.Label, quake) {
		t.Errorf("the alerts are %+v", alerts)
	}
}

func TestAFaintStoryInAFastStream(t *testing.T) {
	t.Parallel()
	source, s := planted.New(4, 2000), newStream(t, online.Options{Topics: 4, Sample: 2000})
	for _, story := range []int{0, 200, 200, 0} {
		s.update(withStory(source.Documents(s.rng, 100_000, 6), story, quake))
	}
	alerts := s.alerts()
	if len(alerts) != 1 || !hasWords(alerts[0].Topic.Label, quake) {
		t.Fatalf("the alerts are %+v", alerts)
	}
	// The count is estimated from a sample of a quarter.
	if n := alerts[0].Topic.Burst.Documents; n < 130 || n > 270 {
		t.Errorf("the story has %d documents, want about 200", n)
	}
}

func TestATemplateIsOneStory(t *testing.T) {
	t.Parallel()
	source, s := planted.New(5, 100), newStream(t, online.Options{Topics: 8})
	s.run(source, 2, 1500)
	for range 20 {
		docs := source.Documents(s.rng, 100, 40)
		for i := range 50 {
			docs[2*i] = document(fmt.Sprintf("order shipped customer%d parcel tracking arrives city%d thank shopping", s.rng.IntN(1000), s.rng.IntN(5)))
		}
		s.update(docs)
	}
	ids := map[int]bool{}
	for _, e := range s.alerts() {
		ids[e.Topic.ID] = true
	}
	if len(ids) != 1 {
		t.Errorf("the alerts are for ids %v", ids)
	}
}

// Each partition has a theme of its own, and they all cover the same week.
func TestABacklogIsNoBurst(t *testing.T) {
	t.Parallel()
	const partitions, each = 5, 2000
	for name, reads := range map[string][][2]int{ // a partition, and up to which of its documents
		"one after another": {{0, 1000}, {0, 2000}, {1, 500}, {1, 1950}, {1, 2000}, {2, 2000}, {3, 1990}, {3, 2000}, {4, 300}, {4, 2000}},
		"one runs ahead":    {{0, 1000}, {1, 1000}, {2, 1000}, {3, 1000}, {4, 1000}, {2, 1100}, {2, 2000}, {0, 1500}, {0, 2000}, {1, 2000}},
	} {
		source, s := planted.New(partitions, 100), newStream(t, online.Options{Topics: partitions, HalfLife: online.HalfLife{Time: 72 * time.Hour}})
		var read [partitions]int
		for _, r := range reads {
			docs := planted.Source{Topics: source.Topics[r[0]:][:1], Alpha0: 1}.Documents(s.rng, r[1]-read[r[0]], 20)
			for i := range docs {
				docs[i].Time = epoch.Add(time.Duration(read[r[0]]+i) * 7 * 24 * time.Hour / each)
			}
			read[r[0]] = r[1]
			s.update(docs)
		}
		if alerts := s.alerts(); alerts != nil {
			t.Errorf("%s: %d alerts, first %s %q", name, len(alerts), alerts[0].Kind, alerts[0].Topic.Label)
		}
	}
}

func TestTheThresholdTradesAlertsAgainstMisses(t *testing.T) {
	t.Parallel()
	for threshold, want := range map[float64]int{0: 1, 60: 0, -1: 0} {
		source, s := planted.New(3, 100), newStream(t, online.Options{Topics: 3, AlertThreshold: threshold})
		s.run(source, 1, 2000)
		s.update(withStory(source.Documents(s.rng, 20, 20), 5, quake))
		if got := len(s.alerts()); got != want {
			t.Errorf("threshold %g: %d alerts, want %d", threshold, got, want)
		}
	}
}

// One theme dies as another begins, and there is no spare topic, so the model would like to turn the one into the other.
func TestANewThemeNeverTakesADeadOnesID(t *testing.T) {
	t.Parallel()
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 3))
		source := planted.New(4, 40)
		source.Alpha0 = []float64{0.05, 0.3, 1}[seed%3]
		s := newStream(t, online.Options{Topics: 3 + rng.IntN(2), Seed: seed, Sample: 200 << rng.IntN(3), HalfLife: online.HalfLife{Documents: 300}})
		dying, rising := &source.Topics[0], &source.Topics[3]
		// In half of the seeds, a quarter of the new theme's words are the old one's.
		for i := 2; seed%2 == 1 && i < len(rising.Words); i += 4 {
			rising.Words[i] = dying.Words[i]
		}
		rising.Weight = 0
		old, overlap := idsOf(t, s.update(source.Documents(s.rng, 600, 20)), 0.35, *dying)[0], 1+rng.IntN(8)
		for update := range 16 {
			rising.Weight = min(1, float64(update+1)/float64(overlap))
			dying.Weight = 1 - rising.Weight
			for _, topic := range s.update(source.Documents(s.rng, 150, 20)).Topics {
				toNew, _ := rising.Distance([]online.Topic{topic})
				toOld, _ := dying.Distance([]online.Topic{topic})
				// An even mixture of the two is neither theme.
				if topic.ID == old && toNew < toOld-0.05 {
					t.Errorf("seed %d, update %d: id %d is %.2f from its theme, and %.2f from the new one", seed, update, old, toOld, toNew)
				}
			}
		}
		idsOf(t, s.Model(), 0.35, *rising)
	}
}

func TestAnOpenStoryLosesANewStopWord(t *testing.T) {
	t.Parallel()
	for _, stop := range strings.Fields(quake) {
		source, s := planted.New(5, 200), newStream(t, online.Options{Topics: 5})
		prose := func(n, story int) []online.Document {
			docs := withStory(source.Documents(s.rng, n, 15), story, quake)
			for i := range docs {
				docs[i].Prose = true
			}
			return docs
		}
		s.update(prose(1000, 0))
		if m := s.update(prose(20, 6)); len(m.Emerging) != 1 || !hasWords(m.Emerging[0].Label, stop) {
			t.Fatalf("the stories are %+v", m.Emerging)
		}
		s.SetStopWords([]string{stop}, func(word []byte) bool { return string(word) == stop })
		s.restart(online.Options{})
		if open := fmt.Sprint(s.update(nil).Emerging); strings.Contains(open, stop) {
			t.Errorf("without %q, the stories are %s", stop, open)
		}
	}
}
