package matrix

import (
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/par"
)

const blockRows, panelCols = kernel.BlockRows, kernel.PanelCols

// panels is part of a matrix, cut into strips of panelCols columns that each lie in one piece of memory.
type panels struct{ Dense }

// sparePanels keeps the iterations on small matrices in memory that is in the cache.
var sparePanels = sync.Pool{New: func() any { return new([2]panels) }}

// pack takes some rows of m, and of those the columns from one multiple of panelCols to another.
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

// Mul sets m, which is neither of them, to a·b.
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
	w.For(whole, 8*blockRows, func(_, lo, hi int) {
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

// Product returns a·b, worked out in float32.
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
	const run, side = 384, 12 * panelCols
	down, across := (a.Cols+side-1)/side, (b.Cols+side-1)/side
	// A task is a patch of the result. Where there are few, the rows are split too.
	parts := make([]*mat.Dense, max(1, min(8/(down*across), a.Rows/run)))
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
	for i := 0; a == b && i < a.Cols; i++ { // the lower half is a mirror image
		for j := range i {
			out.Set(i, j, out.At(j, i))
		}
	}
	return out
}

// addGram adds aᵀ·b to out, from a row and a column on, as far as out goes. If a is b, it leaves out the lower half.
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
