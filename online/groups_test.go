package online_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

func TestGroupsLastThroughUpdatesAndARestart(t *testing.T) {
	t.Parallel()
	const families, size = 4, 4
	source, s := planted.Families(families, size, 40), newStream(t, online.Options{Topics: families * size})
	first := s.run(source, 1, 3000)
	ids := idsOf(t, first, 0.3, source.Topics...)
	check := func(when string, m *online.Model) {
		if len(m.Groups) != families {
			t.Fatalf("%s: the groups are %v", when, m.Groups)
		}
		var total float64
		for family := range slices.Chunk(ids, size) {
			holds := func(g online.Group) bool {
				return slices.Equal(slices.Sorted(slices.Values(g.Topics)), slices.Sorted(slices.Values(family)))
			}
			now, before := slices.IndexFunc(m.Groups, holds), slices.IndexFunc(first.Groups, holds)
			if now < 0 || m.Groups[now].ID != first.Groups[before].ID || m.Groups[now].Label != first.Groups[before].Label {
				t.Fatalf("%s: topics %v are in %v, and were in %v", when, family, m.Groups, first.Groups)
			}
			total += m.Groups[now].Share
		}
		if total < 0.999 || total > 1.001 {
			t.Errorf("%s: the groups' shares sum to %v", when, total)
		}
	}
	check("at first", first)
	small := s.run(source, 1, 5)
	check("after a small update", small)
	s.restart(online.Options{})
	if !reflect.DeepEqual(s.Model().Groups, small.Groups) {
		t.Errorf("saved %v, and loaded %v", small.Groups, s.Model().Groups)
	}
	check("after a full solve", s.run(source, 1, 1000))
}
