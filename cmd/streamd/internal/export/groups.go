package export

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// inTreeOrder returns the topics with those of each group together, and the groups that each is in.
func inTreeOrder(m message.Model) ([]online.Topic, map[int][]online.Group, error) {
	paths, err := m.Paths()
	places := map[int]int{}
	for i, g := range m.Groups {
		places[g.ID] = i
	}
	// A group's own topics come after its subgroups.
	key := func(t online.Topic) (key []int) {
		for _, g := range paths[t.ID] {
			key = append(key, places[g.ID])
		}
		return append(key, len(m.Groups))
	}
	return slices.SortedStableFunc(slices.Values(m.Topics), func(a, b online.Topic) int { return slices.Compare(key(a), key(b)) }), paths, err
}

// Groups writes CSV with a row for each topic, and two columns for each level of the tree.
func Groups(w io.Writer, m message.Model) error {
	topics, paths, err := inTreeOrder(m)
	if err != nil {
		return err
	}
	depth := 1
	for _, path := range paths {
		depth = max(depth, len(path))
	}
	out, header := csv.NewWriter(w), []string{"topic", "label", "share"}
	for level := 1; level <= depth; level++ {
		header = append(header, fmt.Sprint("group_", level), fmt.Sprint("group_label_", level))
	}
	_ = out.Write(header) // out.Error reports any failure below
	for _, t := range topics {
		row := []string{fmt.Sprint(t.ID), cell(t.Label), fmt.Sprintf("%.6g", t.Share)}
		for _, g := range paths[t.ID] {
			row = append(row, fmt.Sprint(g.ID), cell(g.Label))
		}
		_ = out.Write(append(row, make([]string, len(header)-len(row))...))
	}
	out.Flush()
	return out.Error()
}

// Tree writes the groups and their topics as an indented outline.
func Tree(w io.Writer, m message.Model) error {
	topics, paths, err := inTreeOrder(m)
	if err != nil {
		return err
	}
	var b strings.Builder
	line := func(depth int, share float64, kind string, id int, label string) {
		fmt.Fprintf(&b, "%5.1f%%  %s%s %d: %s\n", 100*share, strings.Repeat("    ", depth), kind, id, view.Safe(label))
	}
	written := map[int]bool{}
	for _, t := range topics {
		for depth, g := range paths[t.ID] {
			if !written[g.ID] {
				written[g.ID] = true
				line(depth, g.Share, "group", g.ID, g.Label)
			}
		}
		line(len(paths[t.ID]), t.Share, "topic", t.ID, t.Label)
	}
	_, err = io.WriteString(w, b.String())
	return err
}
