package kernel

// Stride rounds a number of columns up to whole cache lines. The routines below need rows of such a length.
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

// Divide sets dst[i] to a[i] / dst[i]. The length of dst is a Stride.
func (s *Set) Divide(dst, a []float32) {
	checkStride(len(dst))
	s.divide(dst, a[:len(dst)])
}

// MulAdd sets dst[i] to a[i]·b[i] + c[i]. The length of dst is a Stride, and it may be one of the others.
func (s *Set) MulAdd(dst, a, b, c []float32) {
	checkStride(len(dst))
	s.mulAdd(dst, a[:len(dst)], b[:len(dst)], c[:len(dst)])
}

// AddScaled adds c·a[i] to dst[i]. The length of dst is a Stride.
func (s *Set) AddScaled(dst, a []float32, c float32) {
	checkStride(len(dst))
	s.addScaled(dst, a[:len(dst)], c)
}

// AddWide adds a[i] to dst[i], converting it to float64. The slices may have any length.
func (s *Set) AddWide(dst []float64, a []float32) {
	whole := len(dst) &^ (line/2 - 1)
	s.addWide(dst[:whole], a[:whole])
	addWideGo(dst[whole:], a[whole:len(dst)])
}

// Block computes a block of BlockRows rows and PanelCols columns, which fits in the vector registers.
const (
	BlockRows = 4
	PanelCols = line
)

// Block sets a BlockRows × PanelCols block of dst to the matrix product of a and panel. The
// rows of dst are stride apart. Element i, p of a is a[i·across + p·along]. The panel has one
// or more rows of PanelCols values.
func (s *Set) Block(dst []float32, stride int, a []float32, across, along int, panel []float32) {
	depth := len(panel) / PanelCols
	s.block(dst[:(BlockRows-1)*stride+PanelCols], a[:(BlockRows-1)*across+(depth-1)*along+1], panel[:depth*PanelCols], stride, across, along)
}

func checkStride(n int) {
	if n%line != 0 {
		panic("kernel: row length is not a stride")
	}
}
