package group

import "slices"

const (
	// Communities fall into clear families if the next merge would join ones that are clearGap times less
	// alike than the last did. Among the topics of ordinary text the ratio is about 1.0 to 1.4.
	clearGap = 2.5
	// maxLinked bounds the communities that are searched for families, which takes cubic time.
	maxLinked = 128
)

// merger merges the communities of a partition, in place.
type merger struct {
	partition partition
	links     graph
	sizes     []float64
	open      []int // the communities that may still be merged
}

func newMerger(g graph, p partition) *merger {
	links := g.contract(p)
	m := &merger{p, links, make([]float64, len(links)), singletons(len(links))}
	for _, c := range p {
		m.sizes[c]++
	}
	return m
}

// nearest returns the community with the highest mean weight to another, and that mean.
func (m *merger) nearest(from int) (to int, likeness float64) {
	for _, c := range m.open {
		if mean := m.links[from][c] / m.sizes[from] / m.sizes[c]; c != from && mean > likeness {
			to, likeness = c, mean
		}
	}
	return to, likeness
}

func (m *merger) close(c int) {
	m.open = slices.DeleteFunc(m.open, func(other int) bool { return other == c })
}

func (m *merger) merge(from, to int) {
	m.close(from)
	for _, c := range m.open {
		m.links[to][c] += m.links[from][c]
		m.links[c][to] = m.links[to][c]
	}
	for i, c := range m.partition {
		if c == from {
			m.partition[i] = to
		}
	}
	m.sizes[to] += m.sizes[from]
}

// limit merges the smallest community with its nearest, until there are at most n. A community
// with no edge to another is left alone, so more can remain.
func (g graph) limit(p partition, n int) {
	m := newMerger(g, p)
	for count := len(m.open); count > n && len(m.open) > 1; {
		from := slices.MinFunc(m.open, func(a, b int) int { return int(m.sizes[a] - m.sizes[b]) })
		if to, likeness := m.nearest(from); likeness > 0 {
			m.merge(from, to)
			count--
		} else {
			m.close(from)
		}
	}
}

// coarsen returns a partition of at most n communities, as far as edges allow. It merges those of p
// by average linkage if they fall into clear families. Otherwise that would leave one huge community
// among tiny ones, so it merges the smallest.
func (g graph) coarsen(p partition, n int) partition {
	g.limit(p, maxLinked)
	m := newMerger(g, slices.Clone(p))
	for last := 0.0; len(m.open) > 1 && len(m.links) > n && len(m.links) <= maxLinked; {
		from, to, most := 0, 0, 0.0
		for _, c := range m.open {
			if other, likeness := m.nearest(c); likeness > most {
				from, to, most = c, other, likeness
			}
		}
		if len(m.open) <= n && clearGap*most < last {
			return m.partition
		}
		if most == 0 {
			break
		}
		m.merge(from, to)
		last = most
	}
	g.limit(p, n)
	return p
}
