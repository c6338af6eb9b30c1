// Package cube accumulates a symmetric third-order tensor exactly. It is the baseline that
// sketches are measured against. It must not know about text or sketches.
package cube

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

// maxRatio bounds ‖v‖/‖u‖ in AddProducts. Beyond it u counts as zero, so that the weights stay
// within the range of float32.
const maxRatio = 1e30

// batch is how many terms are summed in float32 before they join the float64 sum. A larger
// batch converts less often, and gathers more rounding error.
const batch = 256

// Cube is a symmetric tensor. It stores each distinct entry once, so adding a term costs about
// dim³/6 multiply-adds.
type Cube struct {
	dim     int
	workers par.Workers
	slabs   [][]float64 // slab j has the entries i ≥ j ≥ k, at (i−j)·(j+1) + k
}

// New returns the zero tensor.
func New(dim int, workers par.Workers) *Cube {
	c := &Cube{dim: dim, workers: workers}
	for j := range dim {
		c.slabs = append(c.slabs, make([]float64, (dim-j)*(j+1)))
	}
	return c
}

// Scale multiplies the tensor by x.
func (c *Cube) Scale(x float64) {
	for _, slab := range c.slabs {
		floats.Scale(x, slab)
	}
}

// AddScaled adds x times another of the same size.
func (c *Cube) AddScaled(x float64, other *Cube) {
	for j, slab := range c.slabs {
		floats.AddScaled(slab, x, other.slabs[j])
	}
}

// AddCubes adds Σ weights[i]·u⊗u⊗u over the rows u of a matrix.
func (c *Cube) AddCubes(weights []float64, u *mat.Dense) {
	for lo := 0; lo < len(weights); lo += batch {
		n := min(batch, len(weights)-lo)
		part, ids := u.Slice(lo, lo+n, 0, c.dim), matrix.Iota(n)
		rows, columns := matrix.From(part), matrix.From(part.T())
		c.workers.For(c.dim, 1, func(_, j, _ int) {
			// Row d of the table is weight·u[j]·u[0…j] for term d. Summing these rows, each times its
			// term's u[i], gives the entries i, j, 0…j.
			table, sum := rows.FirstColumns(j+1), make([]float32, kernel.Stride(j+1))
			for d := range n {
				row, scale := table.Row(d), float32(weights[lo+d])*columns.Row(j)[d]
				for k := range row {
					row[k] *= scale
				}
			}
			for i := j; i < c.dim; i++ {
				table.Combine(sum, ids, columns.Row(i))
				entries := c.slabs[j][(i-j)*(j+1):][:j+1]
				for k := range entries {
					entries[k] += float64(sum[k])
				}
			}
		})
	}
}

// AddProducts adds Σ (u⊗u⊗v + u⊗v⊗u + v⊗u⊗u)/3 over the matching rows of two
// matrices, as ((u+w)³ − (u−w)³ − 2w³)/6 with w = v scaled to the length of u.
func (c *Cube) AddProducts(u, v *mat.Dense) {
	w, weights := mat.DenseCopyOf(v), make([]float64, u.RawMatrix().Rows)
	for i := range weights {
		if ratio := floats.Norm(v.RawRowView(i), 2) / floats.Norm(u.RawRowView(i), 2); ratio > 0 && ratio < maxRatio {
			floats.Scale(1/ratio, w.RawRowView(i))
			weights[i] = ratio / 6
		}
	}
	var x mat.Dense
	x.Add(u, w)
	c.AddCubes(weights, &x)
	floats.Scale(-1, weights)
	x.Sub(u, w)
	c.AddCubes(weights, &x)
	floats.Scale(2, weights)
	c.AddCubes(weights, w)
}

// Entries returns all dim³ entries.
func (c *Cube) Entries() []float32 {
	data := make([]float32, 0, c.dim*c.dim*c.dim)
	for at := range cap(data) {
		a, b, d := at/c.dim/c.dim, at/c.dim%c.dim, at%c.dim
		i, k := max(a, b, d), min(a, b, d)
		j := a + b + d - i - k
		data = append(data, float32(c.slabs[j][(i-j)*(j+1)+k]))
	}
	return data
}
