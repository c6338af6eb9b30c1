package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pair is a vector of complex numbers, in registers or in memory.
type pair struct{ re, im Op }

func (m machine) pair(i int) pair { return pair{m.vec(i), m.vec(i + 1)} }
func (m machine) cell(a Mem) pair { return pair{a, a.Offset(m.bytes)} }

func move(dst, src pair) {
	VMOVUPS(src.re, dst.re)
	VMOVUPS(src.im, dst.im)
}

func add(dst, a, b pair) {
	VADDPS(b.re, a.re, dst.re)
	VADDPS(b.im, a.im, dst.im)
}

func sub(dst, a, b pair) {
	VSUBPS(b.re, a.re, dst.re)
	VSUBPS(b.im, a.im, dst.im)
}

// mul sets dst = a·b; dst overlaps neither.
func mul(dst, a, b pair) {
	VMULPS(b.re, a.re, dst.re)
	VMULPS(b.re, a.im, dst.im)
	VFNMADD231PS(b.im, a.im, dst.re)
	VFMADD231PS(b.im, a.re, dst.im)
}

// mulAdd adds a·b to dst.
func mulAdd(dst, a, b pair) {
	VFMADD231PS(b.re, a.re, dst.re)
	VFMADD231PS(b.re, a.im, dst.im)
	VFNMADD231PS(b.im, a.im, dst.re)
	VFMADD231PS(b.im, a.re, dst.im)
}

func square(dst, a pair) {
	VMULPS(a.re, a.re, dst.re)
	VADDPS(a.re, a.re, dst.im)
	VFNMADD231PS(a.im, a.im, dst.re)
	VMULPS(a.im, dst.im, dst.im)
}

// legs returns the addresses of a butterfly's four cells. The first is at p. The registers one
// and three hold its distances to the second and to the last.
func legs(p, one, three reg.Register) [4]Mem {
	return [4]Mem{{Base: p}, {Base: p, Index: one, Scale: 1}, {Base: p, Index: one, Scale: 2}, {Base: p, Index: three, Scale: 1}}
}

// butterfly emits a radix-4 step on the cells in. Unless twiddles is nil, the last three cells
// are first multiplied by the twiddle factors that it points to. The outputs are in registers
// 0 to 3 and 6 to 9. Registers 12 to 15 are left alone.
func (m machine) butterfly(in [4]Mem, twiddles reg.Register) [4]pair {
	s, t := m.pair(8), m.pair(10)
	for i := range in {
		if i == 0 || twiddles == nil {
			move(m.pair(2*i), m.cell(in[i]))
			continue
		}
		move(s, m.cell(in[i]))
		VBROADCASTSS(at(twiddles, 8*i-8), t.re)
		VBROADCASTSS(at(twiddles, 8*i-4), t.im)
		mul(m.pair(2*i), s, t)
	}
	return m.cross()
}

// cross is the butterfly of the four values in registers 0 to 7.
func (m machine) cross() [4]pair {
	x := [4]pair{m.pair(0), m.pair(2), m.pair(4), m.pair(6)}
	s, t := m.pair(8), m.pair(10)
	add(s, x[0], x[2])
	sub(t, x[0], x[2])
	add(x[2], x[1], x[3])
	sub(x[3], x[1], x[3])
	add(x[0], s, x[2])
	sub(s, s, x[2])
	VADDPS(x[3].im, t.re, x[1].re)
	VSUBPS(x[3].re, t.im, x[1].im)
	VSUBPS(x[3].im, t.re, x[3].im)
	VADDPS(x[3].re, t.im, x[3].re)
	return [4]pair{x[0], x[1], s, {x[3].im, x[3].re}}
}

func (m machine) butterflyInPlace(cells [4]Mem, twiddles reg.Register) {
	for i, y := range m.butterfly(cells, twiddles) {
		move(m.cell(cells[i]), y)
	}
}

// indexed returns the cell of tile whose offset, in floats, is stored at index.
func (m machine) indexed(tile, index reg.Register) pair {
	offset := GP64()
	MOVLQZX(at(index, 0), offset)
	return m.cell(Mem{Base: tile, Index: offset, Scale: 4})
}

// adjacent returns the addresses of four cells in a row.
func (m machine) adjacent(p reg.Register) [4]Mem {
	return [4]Mem{at(p, 0), at(p, 2*m.bytes), at(p, 4*m.bytes), at(p, 6*m.bytes)}
}

// scatter sums each cell in registers, and stores it only after the first pass. Its branches
// follow the same pattern for every vector, so the processor predicts them well.
func (m machine) scatter() {
	m.begin("scatter", "func(tile []float32, steps []int32, phases, x []float32)")
	p, end := span("tile")
	step, phases, index := base("steps"), base("phases"), GP64()
	x, xEnd := span("x")
	MOVLQSX(at(step, 0), index)
	while("group", p, end, func() {
		for leg := range 4 {
			// The pointers advance once for the first elements of all four cells, and once more for each
			// further element.
			label, sum := fmt.Sprint("leg", leg), m.pair(2*leg)
			first, further := m.cell(at(phases, 2*leg*m.bytes)), m.cell(at(phases, 2*(leg+1)*m.bytes))
			next := func() {
				MOVLQSX(at(step, 4*(leg+1)), index)
				TESTQ(index, index)
			}
			VBROADCASTSS(Mem{Base: x, Index: index, Scale: 4}, m.vec(8))
			VMULPS(first.re, m.vec(8), sum.re)
			VMULPS(first.im, m.vec(8), sum.im)
			next()
			JNS(LabelRef(label + "Done"))
			Label(label)
			VBROADCASTSS(Mem{Base: xEnd, Index: index, Scale: 4}, m.vec(8))
			VFMADD231PS(further.re, m.vec(8), sum.re)
			VFMADD231PS(further.im, m.vec(8), sum.im)
			advance(phases, 2*m.bytes)
			advance(step, 4)
			next()
			JS(LabelRef(label))
			Label(label + "Done")
		}
		advance(phases, 8*m.bytes)
		advance(step, 16)
		for i, y := range m.cross() {
			move(m.cell(m.adjacent(p)[i]), y)
		}
		advance(p, 8*m.bytes)
	})
	finish()
}

func (m machine) firstPass() {
	m.begin("firstPass", "func(tile []float32)")
	p, end := span("tile")
	while("group", p, end, func() {
		m.butterflyInPlace(m.adjacent(p), nil)
		advance(p, 8*m.bytes)
	})
	finish()
}

func (m machine) passes() {
	m.begin("passes", "func(tile, twiddles []float32)")
	tile, end := span("tile")
	p, size := GP64(), 2*m.bytes
	twiddles, twiddlesEnd := span("twiddles")
	one, three, twiddle, stop := GP64(), GP64(), GP64(), GP64()
	MOVQ(U32(4*size), one)
	while("pass", twiddles, twiddlesEnd, func() {
		LEAQ(Mem{Base: one, Index: one, Scale: 2}, three)
		MOVQ(tile, p)
		while("group", p, end, func() {
			MOVQ(twiddles, twiddle)
			LEAQ(Mem{Base: p, Index: one, Scale: 1}, stop)
			while("step", p, stop, func() {
				m.butterflyInPlace(legs(p, one, three), twiddle)
				advance(twiddle, 24)
				advance(p, size)
			})
			ADDQ(three, p)
		})
		SHLQ(U8(2), one)
		MOVQ(twiddle, twiddles)
	})
	finish()
}

func (m machine) addCube() {
	m.begin("addCube", "func(sum, tile, twiddles []float32)")
	sum, p := base("sum"), base("tile")
	one, three := length("tile"), GP64() // a quarter of the tile, in bytes
	LEAQ(Mem{Base: one, Index: one, Scale: 2}, three)
	twiddle, end := span("twiddles")
	MOVL(U32(0x40400000), reg.EAX) // 3.0
	VMOVD(reg.EAX, xmm(15))
	VBROADCASTSS(xmm(15), m.vec(15))
	while("step", twiddle, end, func() {
		out := legs(sum, one, three)
		for i, y := range m.butterfly(legs(p, one, three), twiddle) {
			// (a+ib)³ = a(a²−3b²) + ib(3a²−b²)
			s, u, total := m.pair(4), m.vec(10), m.pair(12)
			VMULPS(y.re, y.re, s.re)
			VMULPS(y.im, y.im, s.im)
			VMOVAPS(s.re, u)
			VFNMADD231PS(m.vec(15), s.im, u)
			VFMSUB231PS(m.vec(15), s.re, s.im)
			move(total, m.cell(out[i]))
			VFMADD231PS(y.re, u, total.re)
			VFMADD231PS(y.im, s.im, total.im)
			move(m.cell(out[i]), total)
		}
		advance(p, 2*m.bytes)
		advance(sum, 2*m.bytes)
		advance(twiddle, 24)
	})
	finish()
}

func (m machine) addProduct() {
	m.begin("addProduct", "func(sum, f, g []float32)")
	sum, end := span("sum")
	f, g := base("f"), base("g")
	while("cell", sum, end, func() {
		move(m.pair(0), m.cell(at(f, 0)))
		move(m.pair(4), m.cell(at(g, 0)))
		move(m.pair(6), m.cell(at(sum, 0)))
		square(m.pair(2), m.pair(0))
		mulAdd(m.pair(6), m.pair(2), m.pair(4))
		move(m.cell(at(sum, 0)), m.pair(6))
		for _, r := range []reg.Register{f, g, sum} {
			advance(r, 2*m.bytes)
		}
	})
	finish()
}

func (m machine) multiply() {
	m.begin("multiply", "func(tile []float32, order []int32, f, g []float32)")
	tile, f, g := base("tile"), base("f"), base("g")
	order, end := span("order")
	while("cell", order, end, func() {
		move(m.pair(0), m.cell(at(f, 0)))
		mul(m.pair(2), m.pair(0), m.cell(at(g, 0)))
		move(m.indexed(tile, order), m.pair(2))
		advance(f, 2*m.bytes)
		advance(g, 2*m.bytes)
		advance(order, 4)
	})
	finish()
}

func (m machine) clipProduct() {
	m.begin("clipProduct", "func(tile []float32, order []int32, f, s []float32, limit float32)")
	tile, f, s := base("tile"), base("f"), base("s")
	order, end := span("order")
	m.broadcast("limit", 15)
	while("cell", order, end, func() {
		x, sq, size, out, sketch := m.pair(0), m.pair(2), m.vec(4), m.pair(6), m.pair(8)
		move(x, m.cell(at(f, 0)))
		move(sketch, m.cell(at(s, 0)))
		square(sq, x)
		VMULPS(x.re, x.re, size)
		VFMADD231PS(x.im, x.im, size)
		VMAXPS(m.vec(15), size, size)
		VDIVPS(size, m.vec(15), size)
		VMULPS(sketch.re, sq.re, out.re)
		VMULPS(sketch.re, sq.im, out.im)
		VFMADD231PS(sketch.im, sq.im, out.re)
		VFNMADD231PS(sketch.im, sq.re, out.im)
		VMULPS(size, out.re, out.re)
		VMULPS(size, out.im, out.im)
		move(m.indexed(tile, order), out)
		advance(f, 2*m.bytes)
		advance(s, 2*m.bytes)
		advance(order, 4)
	})
	finish()
}

func (m machine) gather() {
	m.begin("gather", "func(y, tile []float32, reads []int32, phases []float32)")
	y, tile, phases, index := base("y"), base("tile"), base("phases"), GP64()
	reads, end := span("reads")
	while("output", reads, end, func() {
		cell, out := m.indexed(tile, reads), Mem{Base: y, Index: index, Scale: 4}
		MOVLQZX(at(reads, 4), index)
		move(m.pair(0), m.cell(at(phases, 0)))
		VMULPS(cell.re, m.vec(0), m.vec(0))
		VFNMADD231PS(cell.im, m.vec(1), m.vec(0))
		m.total(0, 1)
		VADDSS(out, xmm(0), xmm(0))
		VMOVSS(xmm(0), out)
		advance(phases, 2*m.bytes)
		advance(reads, 8)
	})
	finish()
}
