package group

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph/community"
	"gonum.org/v1/gonum/graph/simple"

	gonum "gonum.org/v1/gonum/graph"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/track"
)

// plantedTopic mixes words of its own with some of its theme's, its field's, and all topics'.
func plantedTopic(rng *rand.Rand, id, field, theme int) track.Topic {
	t := track.Topic{ID: id, Share: 0.001 * (1 + rng.Float64())}
	for _, part := range []struct {
		prefix string
		mass   float64
	}{{fmt.Sprint("own", id), 0.5}, {fmt.Sprint("theme", field, ".", theme), 0.2}, {fmt.Sprint("field", field), 0.15}, {"all", 0.15}} {
		for rank := range 80 {
			if rng.IntN(3) > 0 {
				t.Words = append(t.Words, corpus.Word{Word: fmt.Sprint(part.prefix, "_", rank), P: float32(part.mass * rng.ExpFloat64() / 2 / float64(rank+3))})
			}
		}
	}
	slices.SortFunc(t.Words, func(a, b corpus.Word) int { return cmp.Compare(b.P, a.P) })
	return t
}

// plant returns topics in random order, and the ids of each planted set, by the prefix of its words.
// sizes has the number of topics in each theme of each field.
func plant(seed uint64, sizes [][]int) (topics []track.Topic, sets map[string][]int) {
	rng, sets := rand.New(rand.NewPCG(seed, 1)), map[string][]int{}
	for field, themes := range sizes {
		for theme, size := range themes {
			for range size {
				for _, name := range []string{fmt.Sprint("field", field), fmt.Sprint("theme", field, ".", theme)} {
					sets[name] = append(sets[name], len(topics))
				}
				topics = append(topics, plantedTopic(rng, len(topics), field, theme))
			}
		}
	}
	rng.Shuffle(len(topics), func(i, j int) { topics[i], topics[j] = topics[j], topics[i] })
	return topics, sets
}

func even(fields, themes, size int) [][]int {
	return slices.Repeat([][]int{slices.Repeat([]int{size}, themes)}, fields)
}

// under returns the ids of all topics below a group.
func under(tree Tree, id int) (ids []int) {
	for _, g := range tree.Groups {
		if g.ID == id {
			ids = append(ids, g.Topics...)
		} else if g.Parent == id {
			ids = append(ids, under(tree, g.ID)...)
		}
	}
	slices.Sort(ids)
	return ids
}

func groupOf(tree Tree, ids []int) (Group, bool) {
	for _, g := range tree.Groups {
		if slices.Equal(under(tree, g.ID), ids) {
			return g, true
		}
	}
	return Group{}, false
}

func checkPlanted(t *testing.T, tree Tree, sets map[string][]int) {
	t.Helper()
	for name, ids := range sets {
		if g, ok := groupOf(tree, ids); !ok {
			t.Errorf("%s is no group", name)
		} else if !strings.Contains(g.Label, name+"_") {
			t.Errorf("%s is labelled %q", name, g.Label)
		}
	}
}

func TestPlantedGroupsAreFound(t *testing.T) {
	for seed, sizes := range [][][]int{even(10, 10, 10), even(4, 4, 5), {{3, 12, 6, 8}, {9, 5, 4}, {7, 7, 7, 7, 4, 10}, {6, 8, 3}}} {
		topics, sets := plant(uint64(seed), sizes)
		tree := Tree{}.Next(topics)
		checkPlanted(t, tree, sets)
		if len(tree.Groups) != len(sets) {
			t.Errorf("%d groups, and %d were planted", len(tree.Groups), len(sets))
		}
	}
}

func TestNoLevelIsLongerThanTheFanOut(t *testing.T) {
	topics, sets := plant(1, even(40, 1, 4))
	tree := Tree{}.Next(topics)
	children := map[int]int{0: len(topics) - len(under(tree, 0))}
	for _, g := range tree.Groups {
		children[g.Parent]++
		children[g.ID] += len(g.Topics)
	}
	for id, n := range children {
		if n < 2 || n > fanOut {
			t.Errorf("group %d has %d children", id, n)
		}
	}
	for name, ids := range sets {
		if !slices.ContainsFunc(tree.Groups, func(g Group) bool {
			return !slices.ContainsFunc(ids, func(id int) bool { return !slices.Contains(g.Topics, id) })
		}) {
			t.Errorf("%s is torn apart", name)
		}
	}
}

func TestFewOrUnrelatedOrEqualTopicsHaveNoGroups(t *testing.T) {
	few, _ := plant(1, even(2, 2, 3))
	var unrelated, equal []track.Topic
	for id := range 30 {
		unrelated = append(unrelated, track.Topic{ID: id, Words: []corpus.Word{{Word: fmt.Sprint(id), P: 1}}})
		equal = append(equal, track.Topic{ID: id, Words: few[0].Words})
	}
	for i, topics := range [][]track.Topic{nil, few, unrelated, equal, make([]track.Topic, 20)} {
		if tree := (Tree{}).Next(topics); len(tree.Groups) > 0 {
			t.Errorf("case %d has the groups %v", i, tree.Groups)
		}
	}
}

// A field of one large theme has no true subgroups, so without the last tree, noise decides how it is divided.
func TestNoiseChangesNeitherGroupsNorLabels(t *testing.T) {
	topics, _ := plant(1, even(3, 1, 40))
	rng, first := rand.New(rand.NewPCG(2, 2)), Tree{}.Next(topics)
	rng.Shuffle(len(topics), func(i, j int) { topics[i], topics[j] = topics[j], topics[i] })
	for _, topic := range topics {
		for i := range topic.Words {
			topic.Words[i].P *= float32(0.8 + 0.4*rng.Float64())
		}
	}
	kept := func(next Tree) (n int) {
		for _, old := range first.Groups {
			if g, ok := groupOf(next, under(first, old.ID)); ok && g.ID == old.ID && g.Label == old.Label {
				n++
			}
		}
		return n
	}
	if warm, cold := kept(first.Next(topics)), kept(Tree{}.Next(topics)); warm != len(first.Groups) || 2*cold > warm {
		t.Errorf("of %d groups %d are kept, and %d without the last tree", len(first.Groups), warm, cold)
	}
}

func TestGroupsFollowTopicsThatComeAndGo(t *testing.T) {
	topics, sets := plant(1, even(4, 4, 6))
	rng, first := rand.New(rand.NewPCG(2, 2)), Tree{}.Next(topics)
	before, _ := groupOf(first, sets["theme0.0"])

	// Field 3 leaves, field 4 comes, topic 200 joins a theme, and topic 6 changes to that theme.
	topics = slices.DeleteFunc(topics, func(t track.Topic) bool { return t.ID == 6 || slices.Contains(sets["field3"], t.ID) })
	topics = append(topics, plantedTopic(rng, 6, 0, 0), plantedTopic(rng, 200, 0, 0))
	want := map[string][]int{"theme0.0": {0, 1, 2, 3, 4, 5, 6, 200}, "theme0.1": {7, 8, 9, 10, 11}, "field1": sets["field1"]}
	for id := 100; id < 108; id++ {
		topics, want["theme4.0"] = append(topics, plantedTopic(rng, id, 4, 0)), append(want["theme4.0"], id)
	}
	next := first.Next(topics)
	checkPlanted(t, next, want)
	if g, _ := groupOf(next, want["theme0.0"]); g.ID != before.ID {
		t.Errorf("group %d has become %d", before.ID, g.ID)
	}
	if g, _ := groupOf(next, want["theme4.0"]); g.ID != len(first.Groups)+1 {
		t.Errorf("the new group has the id %d, after %d groups", g.ID, len(first.Groups))
	}
}

func TestModularityIsGonums(t *testing.T) {
	const n = 60
	rng, g, theirs := rand.New(rand.NewPCG(1, 1)), newGraph(n), simple.NewWeightedUndirectedGraph(0, 0)
	for i := range n {
		for j := range i {
			if rng.IntN(15) == 0 || i%5 == j%5 && rng.IntN(2) == 0 {
				g[i][j] = rng.Float64()
				g[j][i] = g[i][j]
				theirs.SetWeightedEdge(theirs.NewWeightedEdge(simple.Node(i), simple.Node(j), g[i][j]))
			}
		}
	}
	p := g.louvain()
	communities := make([][]gonum.Node, p.renumber())
	for i, c := range p {
		communities[c] = append(communities[c], simple.Node(i))
	}
	got, want, best := g.modularity(p), community.Q(theirs, communities, 1), community.Q(theirs, community.Modularize(theirs, 1, rng).Communities(), 1)
	if max(got-want, want-got) > 1e-9 || got < best-0.01 {
		t.Errorf("the modularity is %v; gonum makes it %v, and reaches %v", got, want, best)
	}
}

func TestOnlyATreeIsDecoded(t *testing.T) {
	topics, _ := plant(1, even(3, 3, 5))
	for i, tree := range []Tree{Tree{}.Next(topics), {[]Group{{ID: 1, Parent: 1}}, 1}, {[]Group{{ID: 1}, {ID: 1}}, 1}, {[]Group{{ID: 0}}, 1}} {
		var b bytes.Buffer
		w := wire.NewWriter(&b)
		tree.Encode(w)
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		r := wire.NewReader(b.Bytes())
		if got := Decode(r); (r.Close() == nil) != (i == 0) || i == 0 && !reflect.DeepEqual(got, tree) {
			t.Errorf("case %d: got %v, %v", i, got, r.Err())
		}
	}
}

// The time for 1,000 topics is to be read against that for 250: a quadratic cost gives a ratio of 16.
func BenchmarkNext(b *testing.B) {
	for _, sizes := range [][][]int{even(5, 5, 10), even(10, 10, 10), even(10, 10, 20)} {
		topics, _ := plant(1, sizes)
		b.Run(fmt.Sprint(len(topics)), func(b *testing.B) {
			tree := Tree{}.Next(topics)
			for b.Loop() {
				tree.Next(topics)
			}
		})
	}
}
