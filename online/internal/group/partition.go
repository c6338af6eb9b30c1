package group

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// maxPasses bounds the passes over the nodes in one round of moves. They usually settle in under ten.
const maxPasses = 20

// graph is a symmetric matrix of edge weights.
type graph [][]float64

func newGraph(n int) graph { return slices.Collect(slices.Chunk(make([]float64, n*n), max(1, n))) }

// among returns the subgraph of some nodes.
func (g graph) among(nodes []int) graph {
	sub := newGraph(len(nodes))
	for a, i := range nodes {
		for b, j := range nodes {
			sub[a][b] = g[i][j]
		}
	}
	return sub
}

func (g graph) degrees() (each []float64, total float64) {
	each = make([]float64, len(g))
	for i, row := range g {
		each[i] = floats.Sum(row)
	}
	return each, floats.Sum(each)
}

// partition gives each node the number of its community. The numbers are below the number of nodes.
type partition []int

func singletons(n int) partition {
	p := make(partition, n)
	for i := range p {
		p[i] = i
	}
	return p
}

// renumber numbers the communities from zero, in the order of their first nodes, and returns how many there are.
func (p partition) renumber() int {
	numbers := map[int]int{}
	for i, c := range p {
		if _, ok := numbers[c]; !ok {
			numbers[c] = len(numbers)
		}
		p[i] = numbers[c]
	}
	return len(numbers)
}

// contract renumbers the communities, and returns a graph with a node for each.
func (g graph) contract(p partition) graph {
	out := newGraph(p.renumber())
	for i, row := range g {
		for j, weight := range row {
			out[p[i]][p[j]] += weight
		}
	}
	return out
}

// modularity is Newman's: the share of the weight that lies within communities, less what chance would put there.
func (g graph) modularity(p partition) (q float64) {
	communities := g.contract(p)
	degrees, total := communities.degrees()
	for c, degree := range degrees {
		if degree > 0 {
			q += communities[c][c]/total - (degree/total)*(degree/total)
		}
	}
	return q
}

// move takes each node in turn to the community where it adds most modularity, until none moves.
// The gain must be over the margin, as a share of the node's degree.
func (g graph) move(p partition, margin float64) {
	degrees, total := g.degrees()
	volumes, links := make([]float64, len(g)), make([]float64, len(g))
	for i, c := range p {
		volumes[c] += degrees[i]
	}
	for pass, moved := 0, total > 0; moved && pass < maxPasses; pass++ {
		moved = false
		for i, row := range g {
			clear(links)
			for j, weight := range row {
				links[p[j]] += weight
			}
			links[p[i]] -= row[i]
			volumes[p[i]] -= degrees[i]
			gain := func(c int) float64 { return links[c] - degrees[i]*volumes[c]/total }
			best, most := p[i], gain(p[i])+margin*degrees[i]
			for c, link := range links {
				if link > 0 && gain(c) > most {
					best, most = c, gain(c)
				}
			}
			moved, p[i] = moved || best != p[i], best
			volumes[best] += degrees[i]
		}
	}
}

// louvain finds communities by the method of Blondel and others (2008). Gonum's version cannot
// start from a given partition, which move must do to keep groups steady.
func (g graph) louvain() partition {
	p := singletons(len(g))
	g.move(p, 0)
	if communities := g.contract(p); len(communities) < len(g) {
		merged := communities.louvain()
		for i, c := range p {
			p[i] = merged[c]
		}
		g.move(p, 0)
	}
	return p
}
