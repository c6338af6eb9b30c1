package kernel

// Stride returns the row length that Combine and Dots need for so many columns.
func Stride(columns int) int { return (max(columns, 1) + line - 1) / line * line }

// Combine sets dst to Σ coef[i] times row ids[i] of table. Rows are as long as
// dst, which is a Stride.
func (s *Set) Combine(dst, table []float32, ids []int32, coef []float32) {
	checkStride(len(dst))
	s.combine(dst, table, ids, coef[:len(ids)])
}

// Dots sets dst[i] to the product of v and row ids[i] of table. Rows are as
// long as v, which is a Stride.
func (s *Set) Dots(dst, table []float32, ids []int32, v []float32) {
	checkStride(len(v))
	s.dots(dst[:len(ids)], table, ids, v)
}

func checkStride(n int) {
	if n%line != 0 {
		panic("kernel: row length is not a stride")
	}
}
