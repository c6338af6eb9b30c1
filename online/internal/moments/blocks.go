package moments

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/sketch"
)

// maxBlock is the most dimensions that are sketched together. A sketch's length grows
// as the square of its dimensions, so larger blocks cost more for each topic. Smaller
// ones separate more related topics, which the tensor can then no longer tell apart.
const maxBlock = 64

// block is a range of a basis's dimensions that has a third moment of its own.
// The entries of the tensor that span two blocks are not kept.
type block struct {
	lo, hi int
	plan   *sketch.Plan
}

func (b block) size() int { return b.hi - b.lo }

// of returns the block's columns of m, without a copy.
func (b block) of(m *mat.Dense) *mat.Dense {
	return m.Slice(0, m.RawMatrix().Rows, b.lo, b.hi).(*mat.Dense)
}

// countBlocks returns how many blocks so many dimensions need.
func countBlocks(dim int) int { return (dim + maxBlock - 1) / maxBlock }

// newBlocks divides shape.Dim dimensions evenly into n blocks, whose sketches have the rest of the shape.
func newBlocks(shape sketch.Shape, n int, w par.Workers) ([]block, error) {
	blocks, plans := make([]block, n), map[int]*sketch.Plan{}
	for i := range blocks {
		b := block{lo: i * shape.Dim / n, hi: (i + 1) * shape.Dim / n}
		if plans[b.size()] == nil {
			own := shape
			own.Dim = b.size()
			plan, err := sketch.NewPlan(own, int(workersEach(w, n)))
			if err != nil {
				return nil, err
			}
			plans[b.size()] = plan
		}
		b.plan = plans[b.size()]
		blocks[i] = b
	}
	return blocks, nil
}

// workersEach shares the workers among n blocks that are worked on side by side.
func workersEach(w par.Workers, n int) par.Workers { return par.Workers((w.Count() + n - 1) / n) }

// eachBlock calls do for every block, in parallel.
func (b *Basis) eachBlock(do func(i int, block block)) {
	b.workers.For(len(b.blocks), 1, func(_, i, _ int) { do(i, b.blocks[i]) })
}

// groupByAffinity orders the rows of a symmetric matrix so that each block gets rows
// with much affinity to each other. A block starts from the free row that has the most
// to all free rows, and then takes the row that has the most to the block so far.
func groupByAffinity(affinity *mat.Dense, blocks []block) (order []int) {
	n, _ := affinity.Dims()
	taken, toFree := make([]bool, n), make([]float64, n)
	for i := range toFree {
		toFree[i] = floats.Sum(affinity.RawRowView(i))
	}
	for _, b := range blocks {
		toBlock, scores := make([]float64, n), toFree
		for range b.size() {
			best := -1
			for i, score := range scores {
				if !taken[i] && (best < 0 || score > scores[best]) {
					best = i
				}
			}
			order, taken[best], scores = append(order, best), true, toBlock
			floats.Add(toBlock, affinity.RawRowView(best))
			floats.Sub(toFree, affinity.RawRowView(best))
		}
	}
	return order
}
