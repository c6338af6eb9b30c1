package matrix

import "github.com/streamd/streamd/internal/base/wire"

// Encode writes the entries row by row, without the shape or the padding.
func (m *Dense) Encode(w *wire.Writer) {
	for i := range m.Rows {
		w.Float32s(m.Row(i)...)
	}
}

// DecodeDense reads what [Dense.Encode] wrote. The caller must have bounded the shape.
func DecodeDense(r *wire.Reader, rows, cols int) *Dense {
	m := NewDense(rows, cols)
	for i := range rows {
		r.Float32s(m.Row(i))
	}
	return m
}
