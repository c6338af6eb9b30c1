package online_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

func (s *stream) pin(pins ...online.Pin) {
	s.Helper()
	if err := s.SetPins(pins); err != nil {
		s.Fatal(err)
	}
}

// pinned returns the one topic that is pinned under a name.
func pinned(t testing.TB, m *online.Model, name string) online.Topic {
	t.Helper()
	found := slices.DeleteFunc(slices.Clone(m.Topics), func(topic online.Topic) bool { return !topic.Pinned || topic.Label != name })
	if len(found) != 1 {
		t.Fatalf("%d topics are pinned as %q", len(found), name)
	}
	return found[0]
}

func distance(theme planted.Topic, topic online.Topic) float64 {
	d, _ := theme.Distance([]online.Topic{topic})
	return d
}

// The smallest of twelve themes gets none of five topics by itself.
func TestAPinGetsAThemeThatWouldHaveNoTopic(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		refine           online.Refine
		length, halfLife int
	}{{online.RefineEM, 30, 0}, {online.RefineEM, 30, 1e6}, {online.RefineEM, 8, 0}, {online.RefineGibbs, 30, 0}} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			s := newStream(t, online.Options{Topics: 5, Refine: c.refine, Sweeps: 4, HalfLife: online.HalfLife{Documents: c.halfLife}})
			source := planted.Families(12, 1, 40)
			source.Alpha0, source.Topics[11].Weight = 0.05, 0.3
			small := source.Topics[11]
			s.pin(online.Pin{Name: "Small", Seeds: small.Words[1:4]})
			m := s.update(source.Documents(s.rng, 1500, c.length))
			if d := distance(small, pinned(t, m, "Small")); d > 0.3 || len(m.Topics) != 5 {
				t.Errorf("the pinned topic is %.2f from its theme, among %d", d, len(m.Topics))
			}
		})
	}
}

func TestAPinKeepsItsNameAndIDAsItsThemeComesAndGoes(t *testing.T) {
	t.Parallel()
	for _, o := range []online.Options{{Topics: 6}, automatic(1)} {
		o.HalfLife.Documents, o.Sample, o.AlertThreshold = 600, 1000, -1
		s, all := newStream(t, o), planted.Families(4, 1, 50)
		early, steady, late := planted.Source{Topics: all.Topics[:3], Alpha0: all.Alpha0}, all.Topics[0], all.Topics[3]
		pins := []online.Pin{{Name: "Late", Seeds: late.Words[2:5]}, {Name: "Steady", Seeds: steady.Words[:2]}}
		s.pin(pins...)
		check := func(when string, m *online.Model, lateIsThere bool) {
			t.Helper()
			a, b := pinned(t, m, "Late"), pinned(t, m, "Steady")
			idsOf(t, m, 0.2, early.Topics...)
			if a.ID != 0 || b.ID != 1 || distance(steady, b) > 0.2 || len(m.Topics) != 4 ||
				lateIsThere && distance(late, a) > 0.2 || !lateIsThere && (a.Share != 0 || len(a.Words) != 3) {
				t.Fatalf("%+v, %s: of %d topics, %d has share %.3f and is off by %.2f, and %d by %.2f", o, when, len(m.Topics), a.ID, a.Share, distance(late, a), b.ID, distance(steady, b))
			}
		}
		check("before its words", s.run(early, 2, 400), false)
		check("after a small update", s.run(early, 1, 5), false)
		check("with its words", s.run(all, 4, 500), true)
		s.restart(o)
		s.pin(pins...)
		if s.Outdated() {
			t.Error("the same pins are taken for a change")
		}
		check("after a restart", s.Model(), true)
		check("after a small update", s.run(all, 1, 5), true)
		if err := s.RebaseAsAfterADrift(t.Context()); err != nil {
			t.Fatal(err)
		}
		check("after a rebase", s.update(nil), true)
		check("after its words", s.run(early, 8, 1000), false)
	}
}

func TestARareSeedDoesNotNameTheThemeAroundIt(t *testing.T) {
	t.Parallel()
	s, source := newStream(t, automatic(1)), planted.Families(3, 1, 30)
	s.pin(online.Pin{Name: "Rare", Seeds: []string{"rare"}})
	for update := range 5 {
		docs := source.Documents(s.rng, 500, 25)
		docs[0], docs[1] = document("rare "+strings.Join(source.Topics[0].Words, " ")), document("rare "+strings.Join(source.Topics[0].Words[:20], " "))
		m := s.update(docs)
		rare := pinned(t, m, "Rare")
		if ids := idsOf(t, m, 0.1, source.Topics...); slices.Contains(ids, rare.ID) || rare.Share > 0.03 || len(rare.Words) < 20 || len(m.Topics) != 4 {
			t.Fatalf("update %d: the pin has %d words and share %.3f, and the themes are %v of %d topics", update, len(rare.Words), rare.Share, ids, len(m.Topics))
		}
	}
}

func TestPinsCanChange(t *testing.T) {
	t.Parallel()
	o, source := online.Options{Topics: 3}, planted.Families(3, 1, 40)
	s, seeds := newStream(t, o), func(theme int) []string { return source.Topics[theme].Words[:2] }
	s.pin(online.Pin{Name: "A", Seeds: seeds(0)}, online.Pin{Name: "B", Seeds: seeds(1)})
	before := idsOf(t, s.run(source, 1, 600), 0.15, source.Topics...)
	s.pin(online.Pin{Name: "A", Seeds: seeds(2)})
	s.restart(o)
	if !s.Outdated() {
		t.Error("new pins call for no solve")
	}
	m := s.update(nil)
	after := idsOf(t, m, 0.15, source.Topics...)
	if pinned(t, m, "A").ID != before[0] || after[2] != before[0] || slices.Contains(after, before[1]) || len(m.Topics) != 3 {
		t.Errorf("the ids %v have become %v, of %d topics", before, after, len(m.Topics))
	}
	for _, bad := range [][]online.Pin{{{Name: "A"}}, {{Seeds: seeds(0)}}, {{Name: "A", Seeds: []string{""}}}, {{Name: "A", Seeds: seeds(0)}, {Name: "A", Seeds: seeds(1)}}} {
		if s.SetPins(bad) == nil || s.Outdated() {
			t.Errorf("%q is taken", bad)
		}
	}
}

func TestMorePinsThanTopics(t *testing.T) {
	t.Parallel()
	s, source := newStream(t, online.Options{Topics: 1, Sweeps: 2}), planted.Families(4, 1, 40)
	s.pin(online.Pin{Name: "A", Seeds: source.Topics[0].Words[:3]}, online.Pin{Name: "B", Seeds: source.Topics[1].Words[:3]}, online.Pin{Name: "Also B", Seeds: source.Topics[1].Words[:3]})
	m := s.run(source, 2, 400)
	if d := distance(source.Topics[0], pinned(t, m, "A")); d > 0.35 || len(m.Topics) != 4 || pinned(t, m, "B").Share == 0 || pinned(t, m, "Also B").Share == 0 {
		t.Errorf("A is off by %.2f, among %d topics", d, len(m.Topics))
	}
}
