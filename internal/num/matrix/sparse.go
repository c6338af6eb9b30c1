package matrix

import (
	"slices"

	"github.com/streamd/streamd/internal/num/par"
)

// sparseRowsPerTask is how many rows a worker multiplies at once. More cost less to hand out,
// and balance less evenly.
const sparseRowsPerTask = 64

// Sparse is a matrix in compressed sparse row (CSR) form. The zero value has no rows.
type Sparse struct {
	Cols   int
	Ends   []int32 // where each row's entries end
	IDs    []int32
	Values []float32
}

// Reset empties s and keeps its memory.
func (s *Sparse) Reset(cols int) { *s = Sparse{cols, s.Ends[:0], s.IDs[:0], s.Values[:0]} }

// Add puts an entry in the row that is being built.
func (s *Sparse) Add(id int32, value float32) {
	s.IDs, s.Values = append(s.IDs, id), append(s.Values, value)
}

// EndRow finishes the row that is being built.
func (s *Sparse) EndRow() { s.Ends = append(s.Ends, int32(len(s.IDs))) }

// Append adds the rows of t.
func (s *Sparse) Append(t *Sparse) {
	for _, end := range t.Ends {
		s.Ends = append(s.Ends, int32(len(s.IDs))+end)
	}
	s.IDs, s.Values = append(s.IDs, t.IDs...), append(s.Values, t.Values...)
}

// Rows returns the number of finished rows.
func (s *Sparse) Rows() int { return len(s.Ends) }

// Span returns where row i's entries begin and end.
func (s *Sparse) Span(i int) (lo, hi int32) {
	if i > 0 {
		lo = s.Ends[i-1]
	}
	return lo, s.Ends[i]
}

// Row returns the columns and values of row i.
func (s *Sparse) Row(i int) ([]int32, []float32) {
	lo, hi := s.Span(i)
	return s.IDs[lo:hi], s.Values[lo:hi]
}

// Transpose sets s to the transpose of a. If places is not empty, places[e] is set to the
// index in s of entry e of a.
func (s *Sparse) Transpose(a *Sparse, places []int32) {
	s.Cols, s.Ends, s.IDs, s.Values = a.Rows(), Sized(s.Ends, a.Cols), Sized(s.IDs, len(a.IDs)), Sized(s.Values, len(a.IDs))
	clear(s.Ends)
	for _, id := range a.IDs {
		s.Ends[id]++
	}
	var start int32
	for id, n := range s.Ends {
		s.Ends[id], start = start, start+n
	}
	for i := range a.Rows() {
		for e, end := a.Span(i); e < end; e++ {
			place := s.Ends[a.IDs[e]]
			s.Ends[a.IDs[e]]++
			s.IDs[place], s.Values[place] = int32(i), a.Values[e]
			if len(places) > 0 {
				places[e] = place
			}
		}
	}
}

// MulSparse sets m to a·b. m must not be b.
func (m *Dense) MulSparse(w par.Workers, a *Sparse, b *Dense) {
	if a.Cols != b.Rows {
		panic("matrix: shapes do not match")
	}
	m.Resize(a.Rows(), b.Cols)
	w.For(a.Rows(), sparseRowsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			ids, values := a.Row(i)
			b.Combine(m.Padded(i), ids, values)
		}
	})
}

// Sized returns a slice of length n with arbitrary contents. It reuses the memory of s if that
// is large enough.
func Sized[S ~[]E, E any](s S, n int) S { return slices.Grow(s[:0], n)[:n] }
