package online

import (
	"cmp"
	"slices"

	"github.com/streamd/streamd/online/internal/group"
)

// Group is a set of related topics. The groups of a model form a tree.
type Group struct {
	// ID stays with a group while it keeps most of its topics. Groups are numbered from 1, apart from the topics.
	ID int `json:"id"`
	// Parent is the id of the group that it is in, or 0 at the top of the tree.
	Parent int `json:"parent,omitempty"`
	// Label is a few words and phrases that its topics have in common.
	Label string `json:"label"`
	// Share is the sum of the shares of its topics, those of its subgroups included.
	Share float64 `json:"share"`
	// Topics is the ids of the topics that are in it, and in none of its subgroups.
	Topics []int `json:"topics"`
}

// NewGroups arranges topics in a tree, like that of [Model]. The topics should hold their whole distributions.
func NewGroups(topics []Topic) []Group {
	return exportGroups(group.Tree{}.Next((&Model{Topics: topics}).tracked()), topics)
}

// groupTree returns the model's tree, or an empty one if m is nil.
func (m *Model) groupTree() group.Tree {
	if m == nil {
		return group.Tree{}
	}
	return m.tree
}

// exportGroups gives the groups their shares, and sorts them depth first, in falling share.
func exportGroups(tree group.Tree, topics []Topic) (groups []Group) {
	shares, children := map[int]float64{}, map[int][]Group{}
	for _, t := range topics {
		shares[t.ID] = t.Share
	}
	for _, from := range slices.Backward(tree.Groups) {
		g := Group{ID: from.ID, Parent: from.Parent, Label: from.Label, Topics: append([]int{}, from.Topics...)}
		slices.SortStableFunc(g.Topics, func(a, b int) int { return cmp.Compare(shares[b], shares[a]) })
		for _, id := range g.Topics {
			g.Share += shares[id]
		}
		for _, child := range children[g.ID] {
			g.Share += child.Share
		}
		children[g.Parent] = append(children[g.Parent], g)
	}
	var visit func(id int)
	visit = func(id int) {
		slices.SortStableFunc(children[id], func(a, b Group) int { return cmp.Compare(b.Share, a.Share) })
		for _, g := range children[id] {
			groups = append(groups, g)
			visit(g.ID)
		}
	}
	visit(0)
	return groups
}
