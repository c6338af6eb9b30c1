package group

import (
	"math"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/track"
)

const (
	// A set of more than fanOut topics is divided into at most that many parts. Fewer make a deeper tree.
	fanOut = 12
	// A set that was divided stays so down to keptFanOut topics, so that one topic that comes and goes changes little.
	keptFanOut = 9
	// maxDepth is the most groups that a topic is in. Two thousand topics need four or five.
	maxDepth = 6
	// minModularity is the least for which a set is divided. Below it the topics are all about equally related.
	minModularity = 0.02
	// A topic leaves its group for a gain of moveMargin of its edges' weight, and a set is divided
	// afresh for a gain of renewalMargin in modularity. Higher margins give a steadier tree, which fits less well.
	moveMargin, renewalMargin = 0.15, 0.05
)

// Tree is the groups of one model. The zero value has none.
type Tree struct {
	Groups []Group // each after its parent
	lastID int     // the highest id given so far
}

// Group is a node of a tree.
type Group struct {
	ID, Parent int // Ids start at 1. The Parent of a group at the top is 0.
	Label      string
	Topics     []int // the ids of the topics that are in it, and in none of its subgroups
}

// builder makes a tree from the top down. It refers to topics by their index.
type builder struct {
	Tree
	topics   []track.Topic
	graph    graph
	labeller *labeller

	old       map[int]*oldGroup // by id
	oldParent map[int]int       // the id of the group that each topic's id was directly in
}

// oldGroup is a group of the tree before.
type oldGroup struct {
	Group
	size      int  // its topics at any depth that are still in the model
	continued bool // whether a new group has its id
}

// Next returns the tree of some topics. It keeps as much of t as still fits them.
func (t Tree) Next(topics []track.Topic) Tree {
	b := builder{Tree: Tree{lastID: t.lastID}, topics: topics, old: map[int]*oldGroup{}, oldParent: map[int]int{}}
	if len(topics) < keptFanOut {
		return b.Tree
	}
	for _, g := range t.Groups {
		b.old[g.ID] = &oldGroup{Group: g}
		for _, id := range g.Topics {
			b.oldParent[id] = g.ID
		}
	}
	for i := range topics {
		for g := range b.oldGroupsOf(i) {
			g.size++
		}
	}
	roots, table := profiles(topics)
	b.graph, b.labeller = similarities(roots), newLabeller(topics, roots, table)
	b.divide(0, singletons(len(topics)), 0)
	return b.Tree
}

// oldGroupsOf yields the groups that a topic was in, from the smallest up.
func (b *builder) oldGroupsOf(topic int) func(yield func(*oldGroup) bool) {
	return func(yield func(*oldGroup) bool) {
		g := b.old[b.oldParent[b.topics[topic].ID]]
		for g != nil && yield(g) {
			g = b.old[g.Parent]
		}
	}
}

// divide adds the subgroups of a group, given all its members. It returns the ids of the topics that are in none of them.
func (b *builder) divide(id int, members []int, depth int) (loose []int) {
	parts := make([][]int, len(members))
	for at, c := range b.partition(id, members, depth) {
		parts[c] = append(parts[c], members[at])
	}
	for _, part := range parts {
		switch len(part) {
		case 0:
		case 1:
			loose = append(loose, b.topics[part[0]].ID)
		default:
			g, at := b.identify(part), len(b.Groups)
			b.Groups = append(b.Groups, Group{ID: g.ID, Parent: id, Label: b.labeller.label(part, members, g.Label)})
			own := b.divide(g.ID, part, depth+1)
			b.Groups[at].Topics = own
		}
	}
	return loose
}

// partition divides the members of a group. It prefers the way in which they were divided before.
func (b *builder) partition(id int, members []int, depth int) partition {
	kept := make(partition, len(members))
	for at, topic := range members {
		kept[at] = -1 - at // a community of its own
		for g := range b.oldGroupsOf(topic) {
			if g.Parent == id {
				kept[at] = g.ID
			}
		}
	}
	wasDivided := kept.renumber() < len(members)
	if depth == maxDepth || len(members) < keptFanOut || len(members) <= fanOut && !wasDivided {
		return singletons(len(members))
	}
	g := b.graph.among(members)
	best := g.coarsen(g.louvain(), fanOut)
	if wasDivided {
		g.move(kept, moveMargin)
		g.limit(kept, fanOut)
		if g.modularity(kept) >= max(minModularity, g.modularity(best)-renewalMargin) {
			return kept
		}
	}
	if g.modularity(best) < minModularity {
		return singletons(len(members))
	}
	return best
}

// identify returns the old group that some topics continue, or else one with a new id. They continue
// the one that they overlap most, if the overlap is over half of those in either that have been in the tree.
func (b *builder) identify(members []int) Group {
	shared, known := map[*oldGroup]int{}, 0
	for _, topic := range members {
		if _, ok := b.oldParent[b.topics[topic].ID]; ok {
			known++
		}
		for g := range b.oldGroupsOf(topic) {
			shared[g]++
		}
	}
	var best *oldGroup
	most := 0.5
	for g, n := range shared {
		jaccard := float64(n) / float64(known+g.size-n)
		if !g.continued && (jaccard > most || jaccard == most && best != nil && g.ID < best.ID) {
			best, most = g, jaccard
		}
	}
	if best == nil {
		b.lastID++
		return Group{ID: b.lastID}
	}
	best.continued = true
	return best.Group
}

// Encode writes t.
func (t Tree) Encode(w *wire.Writer) {
	w.Int(t.lastID)
	w.Int(len(t.Groups))
	for _, g := range t.Groups {
		w.Int(g.ID)
		w.Int(g.Parent)
		w.String(g.Label)
		w.Int(len(g.Topics))
		for _, id := range g.Topics {
			w.Int(id)
		}
	}
}

// Decode reads what Encode wrote.
func Decode(r *wire.Reader) Tree {
	const minGroupBytes = 4
	t, depths := Tree{lastID: r.Int(math.MaxInt32)}, map[int]int{0: 0}
	for range r.Len(minGroupBytes) {
		g := Group{ID: r.Int(t.lastID), Parent: r.Int(t.lastID), Label: r.String()}
		for range r.Len(1) {
			g.Topics = append(g.Topics, r.Int(math.MaxInt32))
		}
		depth, placed := depths[g.Parent]
		if _, twice := depths[g.ID]; !r.Check(placed && !twice && depth < maxDepth, "the groups are not a tree") {
			return Tree{}
		}
		t.Groups, depths[g.ID] = append(t.Groups, g), depth+1
	}
	return t
}
