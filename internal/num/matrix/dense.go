// Package matrix provides tall float32 matrices, dense and sparse, for the work where gonum is
// too slow. It also has a truncated eigensolver and a few helpers for small matrices. Results
// do not depend on the number of workers. The package must not know what the rows and columns
// stand for.
package matrix

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// scaleRowsPerTask is how many rows a worker scales at once. More cost less to hand out, and
	// balance less evenly.
	scaleRowsPerTask = 1024
	// tinySum stands in for the sum of a zero column, so that its reciprocal is finite in float32.
	tinySum = 1e-20
)

// Dense is a matrix whose rows are padded with zeros to a kernel stride.
type Dense struct {
	Rows, Cols, Stride int
	Data               []float32
}

// NewDense returns a matrix of zeros.
func NewDense(rows, cols int) *Dense {
	stride := kernel.Stride(cols)
	return &Dense{rows, cols, stride, kernel.Aligned(rows * stride)}
}

// Resize gives m another shape, reusing its memory. The caller must then
// overwrite every Padded row.
func (m *Dense) Resize(rows, cols int) {
	stride := kernel.Stride(cols)
	if cap(m.Data) < rows*stride {
		m.Data = kernel.Aligned(rows * stride)
	}
	*m = Dense{rows, cols, stride, m.Data[:rows*stride]}
}

// From returns a float32 copy of a.
func From(a mat.Matrix) *Dense {
	m := NewDense(a.Dims())
	if t, ok := a.(mat.Transpose); ok {
		if dense, ok := t.Matrix.(*mat.Dense); ok {
			for j := range m.Cols {
				for i, x := range dense.RawRowView(j) {
					m.Data[i*m.Stride+j] = float32(x)
				}
			}
			return m
		}
	}
	dense, ok := a.(*mat.Dense)
	if !ok {
		dense = mat.DenseCopyOf(a)
	}
	for i := range m.Rows {
		row := m.Row(i)
		for j, x := range dense.RawRowView(i) {
			row[j] = float32(x)
		}
	}
	return m
}

// Wide returns a float64 copy of m.
func (m *Dense) Wide() *mat.Dense {
	out := mat.NewDense(m.Rows, m.Cols, nil)
	for i := range m.Rows {
		Widen(out.RawRowView(i), m.Row(i))
	}
	return out
}

// Widen copies len(dst) values from src.
func Widen(dst []float64, src []float32) {
	for j, x := range src[:len(dst)] {
		dst[j] = float64(x)
	}
}

// Row returns row i.
func (m *Dense) Row(i int) []float32 { return m.Data[i*m.Stride:][:m.Cols] }

// Padded returns row i with its padding.
func (m *Dense) Padded(i int) []float32 { return m.Data[i*m.Stride:][:m.Stride] }

// FirstColumns returns a copy of the first n columns.
func (m *Dense) FirstColumns(n int) *Dense {
	out := NewDense(m.Rows, n)
	for i := range m.Rows {
		copy(out.Row(i), m.Row(i))
	}
	return out
}

// Columns returns the columns from lo up to hi. They are a copy, unless they are all of m.
func (m *Dense) Columns(lo, hi int) *Dense {
	if hi-lo == m.Cols {
		return m
	}
	out := NewDense(m.Rows, hi-lo)
	for i := range m.Rows {
		copy(out.Row(i), m.Row(i)[lo:])
	}
	return out
}

// SetColumns copies b into m, from the given column on.
func (m *Dense) SetColumns(first int, b *Dense) {
	for i := range m.Rows {
		copy(m.Row(i)[first:], b.Row(i))
	}
}

// Beside returns a new matrix with the columns of m followed by those of b.
func (m *Dense) Beside(b *Dense) *Dense {
	out := m.FirstColumns(m.Cols + b.Cols)
	out.SetColumns(m.Cols, b)
	return out
}

// Combine sets dst, a padded row, to Σ coef[i] times row ids[i].
func (m *Dense) Combine(dst []float32, ids []int32, coef []float32) {
	kernel.Best.Combine(dst[:m.Stride], m.Data, ids, coef)
}

// Dots sets dst[i] to the product of row ids[i] and v, a padded row.
func (m *Dense) Dots(dst []float32, ids []int32, v []float32) {
	kernel.Best.Dots(dst, m.Data, ids, v[:m.Stride])
}

// Iota returns 0, 1, … n−1.
func Iota(n int) []int32 {
	ids := make([]int32, n)
	for i := range ids {
		ids[i] = int32(i)
	}
	return ids
}

// Filled returns a padded row for m that has x in every column.
func (m *Dense) Filled(x float32) []float32 {
	return append(slices.Repeat([]float32{x}, m.Cols), make([]float32, m.Stride-m.Cols)...)
}

// Scale multiplies m by c.
func (m *Dense) Scale(c float32) { m.scaleColumns(1, m.Filled(c)) }

func (m *Dense) scaleColumns(w par.Workers, scales []float32) {
	zeros := m.Filled(0)
	w.For(m.Rows, scaleRowsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			kernel.Best.MulAdd(m.Padded(i), m.Padded(i), scales, zeros)
		}
	})
}

// Blend sets m to keep·m + b, which has the same shape.
func (m *Dense) Blend(keep float32, b *Dense) {
	scales := m.Filled(keep)
	for i := range m.Rows {
		kernel.Best.MulAdd(m.Padded(i), m.Padded(i), scales, b.Padded(i))
	}
}

// ColumnSums returns the sum of each column.
func (m *Dense) ColumnSums() []float64 {
	// This many rows are summed in float32. A longer run is faster, and gathers more rounding error.
	const run = 256
	sums, part, ids, ones := make([]float64, m.Cols), make([]float32, m.Stride), Iota(run), slices.Repeat([]float32{1}, run)
	for first := 0; first < m.Rows; first += run {
		kernel.Best.Combine(part, m.Data[first*m.Stride:], ids[:min(run, m.Rows-first)], ones)
		for j := range sums {
			sums[j] += float64(part[j])
		}
	}
	return sums
}

// NormaliseColumns scales each column to a sum of one, unless it is zero, and returns the sums that they had.
func (m *Dense) NormaliseColumns(w par.Workers) []float64 {
	sums, scales := m.ColumnSums(), m.Filled(0)
	for j, sum := range sums {
		scales[j] = float32(1 / max(sum, tinySum))
	}
	m.scaleColumns(w, scales)
	return sums
}

// Squares returns the sum of the squares of x.
func Squares(x []float32) (sum float64) {
	for _, v := range x {
		sum += float64(v) * float64(v)
	}
	return sum
}
