package matrix

import (
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// mulRowsPerTask is how many rows of a product a worker computes at once. More reuse each
	// strip longer in the cache, and balance less evenly.
	mulRowsPerTask = 8 * blockRows
	// gramTasks is the number of tasks that Gram aims for. More keep more workers busy, but each
	// split of the rows needs its own copy of the result. It is fixed, so that rounding does not
	// depend on the workers.
	gramTasks = 8
)

const blockRows, panelCols = kernel.BlockRows, kernel.PanelCols

// panels is a packed copy of part of a matrix. It is cut into strips of panelCols columns, and
// each strip is contiguous in memory.
type panels struct{ Dense }

// sparePanels recycles packing buffers, so that iterations on small matrices reuse memory that
// is already in the cache.
var sparePanels = sync.Pool{New: func() any { return new([2]panels) }}

// pack copies a range of the rows and columns of m into p. Both column limits are multiples of panelCols.
func (p *panels) pack(m *Dense, firstRow, endRow, firstCol, endCol int) {
	p.Resize((endCol-firstCol)/panelCols, (endRow-firstRow)*panelCols)
	for i := range endRow - firstRow {
		row := m.Padded(firstRow + i)[firstCol:]
		for strip := range p.Rows {
			piece := [panelCols]float32(row[strip*panelCols:])
			*(*[panelCols]float32)(p.Data[strip*p.Stride+i*panelCols:]) = piece
		}
	}
}

// Mul sets m to a·b. m must be neither a nor b.
func (m *Dense) Mul(w par.Workers, a, b *Dense) {
	if a.Cols != b.Rows {
		panic(mat.ErrShape)
	}
	m.Resize(a.Rows, b.Cols)
	whole := 0
	if b.Rows > 0 {
		whole = a.Rows / blockRows * blockRows
	}
	scratch := sparePanels.Get().(*[2]panels)
	defer sparePanels.Put(scratch)
	strips := &scratch[0]
	strips.pack(b, 0, b.Rows, 0, b.Stride)
	w.For(whole, mulRowsPerTask, func(_, lo, hi int) {
		for strip := range strips.Rows {
			for i := lo; i < hi; i += blockRows {
				kernel.Best.Block(m.Data[i*m.Stride+strip*panelCols:], m.Stride, a.Data[i*a.Stride:], a.Stride, 1, strips.Row(strip))
			}
		}
	})
	for i, ids := whole, Iota(b.Rows); i < a.Rows; i++ {
		b.Combine(m.Padded(i), ids, a.Row(i))
	}
}

// Product returns a·b, computed in float32.
func Product(w par.Workers, a, b mat.Matrix) *mat.Dense {
	var m Dense
	m.Mul(w, From(a), From(b))
	return m.Wide()
}

// Gram returns aᵀ·b. Runs of rows are summed in float32, and the runs in float64.
func Gram(w par.Workers, a, b *Dense) *mat.Dense {
	if a.Rows != b.Rows {
		panic(mat.ErrShape)
	}
	// A task packs run rows of side columns from each operand at a time. Larger values pack less
	// often, but the copies must fit in the cache, and a longer run gathers more rounding error.
	const run, side = 384, 12 * panelCols
	down, across := (a.Cols+side-1)/side, (b.Cols+side-1)/side
	// Each task computes one tile of the result. If there are few tiles, the rows are also split into parts.
	parts := make([]*mat.Dense, max(1, min(gramTasks/(down*across), a.Rows/run)))
	for i := range parts {
		parts[i] = mat.NewDense(a.Cols, b.Cols, nil)
	}
	w.For(len(parts)*down*across, 1, func(_, task, _ int) {
		scratch := sparePanels.Get().(*[2]panels)
		defer sparePanels.Put(scratch)
		part, top, left := task/across/down, task/across%down*side, task%across*side
		end, rows, cols := (part+1)*a.Rows/len(parts), &scratch[0], &scratch[1]
		if a == b && left == top {
			cols = rows
		}
		for first := part * a.Rows / len(parts); first < end && (a != b || left >= top); first += run {
			rows.pack(a, first, min(first+run, end), top, min(top+side, a.Stride))
			if cols != rows {
				cols.pack(b, first, min(first+run, end), left, min(left+side, b.Stride))
			}
			addGram(parts[part], top, left, rows, cols)
		}
	})
	out := parts[0]
	for _, part := range parts[1:] {
		floats.Add(out.RawMatrix().Data, part.RawMatrix().Data)
	}
	for i := 0; a == b && i < a.Cols; i++ { // the result is symmetric, so copy the upper triangle to the lower
		for j := range i {
			out.Set(i, j, out.At(j, i))
		}
	}
	return out
}

// addGram adds aᵀ·b to the part of out that starts at row top and column left, clipped to the
// size of out. If a is b, it skips the blocks below the diagonal.
func addGram(out *mat.Dense, top, left int, a, b *panels) {
	rows, cols := out.Dims()
	rows = min(rows-top, a.Rows*panelCols)
	block := make([]float32, blockRows*panelCols)
	for strip := range b.Rows {
		from := left + strip*panelCols
		for i := 0; i < rows && (a != b || i/panelCols <= strip); i += blockRows {
			kernel.Best.Block(block, panelCols, a.Row(i / panelCols)[i%panelCols:], 1, panelCols, b.Row(strip))
			for r := range min(blockRows, rows-i) {
				kernel.Best.AddWide(out.RawRowView(top + i + r)[from:min(from+panelCols, cols)], block[r*panelCols:])
			}
		}
	}
}
