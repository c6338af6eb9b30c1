package message

import (
	"fmt"

	"github.com/streamd/streamd/online"
)

// maxGroupDepth bounds the tree of a model file, and so the width of what is exported. streamd's own are less deep.
const maxGroupDepth = 16

// Paths returns, by topic id, the groups that a topic is in, from the top of the tree down. It
// fails if the groups are not a tree, as can happen in a file that was edited.
func (m Model) Paths() (map[int][]online.Group, error) {
	ofGroup, ofTopic := map[int][]online.Group{0: nil}, map[int][]online.Group{}
	for _, g := range m.Groups {
		above, placed := ofGroup[g.Parent]
		if _, twice := ofGroup[g.ID]; twice || !placed || len(above) == maxGroupDepth {
			return nil, fmt.Errorf("group %d: want an id of its own, and a parent that comes before it, at most %d deep", g.ID, maxGroupDepth)
		}
		ofGroup[g.ID] = append(above[:len(above):len(above)], g)
		for _, id := range g.Topics {
			if ofTopic[id] != nil {
				return nil, fmt.Errorf("group %d: topic %d is listed twice", g.ID, id)
			}
			ofTopic[id] = ofGroup[g.ID]
		}
	}
	return ofTopic, nil
}
