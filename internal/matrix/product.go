package matrix

import (
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/kernel"
	"github.com/streamd/streamd/internal/par"
)

const blockRows, panelCols = kernel.BlockRows, kernel.PanelCols

// panels is part of a matrix, cut into strips of panelCols columns that each lie in one piece of memory.
type panels struct{ Dense }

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
	var strips panels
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
	// A task is a patch of the result. There are several even where that is small.
	const run, width = 384, 16 * panelCols
	height := min(8*panelCols, kernel.Stride(a.Cols/4))
	down, across := (a.Cols+height-1)/height, (b.Cols+width-1)/width
	out, scratch := mat.NewDense(a.Cols, b.Cols, nil), make([][2]panels, w.Count())
	w.For(down*across, 1, func(worker, task, _ int) {
		top, left := task/across*height, task%across*width
		bottom, right := min(top+height, a.Stride), min(left+width, b.Stride)
		if a == b { // the lower half is a mirror image
			left = max(left, top)
		}
		rows, cols := &scratch[worker][0], &scratch[worker][1]
		for first := 0; first < a.Rows && left < right; first += run {
			rows.pack(a, first, min(first+run, a.Rows), top, bottom)
			cols.pack(b, first, min(first+run, a.Rows), left, right)
			addGram(out, top, left, rows, cols)
		}
	})
	for i := 0; a == b && i < a.Cols; i++ {
		for j := range i {
			out.Set(i, j, out.At(j, i))
		}
	}
	return out
}

// addGram adds aᵀ·b to out, from a row and a column on, as far as out goes.
func addGram(out *mat.Dense, top, left int, a, b *panels) {
	rows, cols := out.Dims()
	rows = min(rows-top, a.Rows*panelCols)
	block := make([]float32, blockRows*panelCols)
	for strip := range b.Rows {
		from := left + strip*panelCols
		for i := 0; i < rows; i += blockRows {
			kernel.Best.Block(block, panelCols, a.Row(i / panelCols)[i%panelCols:], 1, panelCols, b.Row(strip))
			for r := range min(blockRows, rows-i) {
				total := out.RawRowView(top + i + r)[from:min(from+panelCols, cols)]
				for j, x := range block[r*panelCols:][:len(total)] {
					total[j] += float64(x)
				}
			}
		}
	}
}
