package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// row returns the address of the row whose number is stored at id.
func row(table, stride reg.Register, id Mem) reg.Register {
	r := GP64()
	MOVLQZX(id, r)
	IMULQ(stride, r)
	ADDQ(table, r)
	return r
}

// combine keeps a block of dst in registers while it walks the rows. It takes the widest block
// that fits, so that most tables are walked only once.
func (m machine) combine() {
	m.begin("combine", "func(dst, table []float32, ids []int32, coef []float32)")
	dst, table, coef := base("dst"), base("table"), base("coef")
	ids, end := span("ids")
	stride := length("dst")
	SHLQ(U8(2), stride)
	left, id, c := copyOf(stride), GP64(), GP64()
	for lines := 7; lines > 0; lines-- {
		label, vectors := fmt.Sprint("block", lines), lines*64/m.bytes
		Label(label)
		CMPQ(left, U32(64*lines))
		JB(LabelRef(label + "Done"))
		for i := range vectors {
			zero(i)
		}
		MOVQ(ids, id)
		MOVQ(coef, c)
		while(label+"Row", id, end, func() {
			r := row(table, stride, at(id, 0))
			VBROADCASTSS(at(c, 0), m.vec(15))
			for i := range vectors {
				VFMADD231PS(at(r, i*m.bytes), m.vec(15), m.vec(i))
			}
			advance(c, 4)
			advance(id, 4)
		})
		for i := range vectors {
			VMOVUPS(m.vec(i), at(dst, i*m.bytes))
		}
		advance(dst, 64*lines)
		advance(table, 64*lines)
		SUBQ(U32(64*lines), left)
		JMP(LabelRef(label))
		Label(label + "Done")
	}
	finish()
}

// dots takes four rows at a time, then the rest one by one.
func (m machine) dots() {
	m.begin("dots", "func(dst, table []float32, ids []int32, v []float32)")
	dst, table, v := base("dst"), base("table"), base("v")
	id, end := span("ids")
	stride := length("v")
	SHLQ(U8(2), stride)
	products := func(label string, count int) {
		rows := make([]reg.Register, count)
		for i := range rows {
			rows[i] = row(table, stride, at(id, 4*i))
			zero(i)
		}
		column := GP64()
		XORQ(column, column)
		while(label, column, stride, func() {
			for offset := 0; offset < 64; offset += m.bytes {
				VMOVUPS(Mem{Base: v, Index: column, Scale: 1, Disp: offset}, m.vec(4))
				for i, r := range rows {
					VFMADD231PS(Mem{Base: r, Index: column, Scale: 1, Disp: offset}, m.vec(4), m.vec(i))
				}
			}
			advance(column, 64)
		})
	}
	stop := length("ids")
	ANDQ(I8(-4), stop)
	LEAQ(Mem{Base: id, Index: stop, Scale: 4}, stop)
	while("four", id, stop, func() {
		products("fourColumn", 4)
		for i := range 4 {
			m.narrow(i, 4)
		}
		VHADDPS(xmm(1), xmm(0), xmm(0))
		VHADDPS(xmm(3), xmm(2), xmm(2))
		VHADDPS(xmm(2), xmm(0), xmm(0))
		VMOVUPS(xmm(0), at(dst, 0))
		advance(dst, 16)
		advance(id, 16)
	})
	while("one", id, end, func() {
		products("oneColumn", 1)
		m.total(0, 4)
		VMOVSS(xmm(0), at(dst, 0))
		advance(dst, 4)
		advance(id, 4)
	})
	finish()
}

// block keeps all four rows of dst in registers.
func (m machine) block() {
	m.begin("block", "func(dst, a, panel []float32, stride, across, along int)")
	dst, a := base("dst"), base("a")
	panel, end := span("panel")
	bytes := func(param string) (one, three reg.Register) {
		one, three = Load(Param(param), GP64()), GP64()
		SHLQ(U8(2), one)
		LEAQ(Mem{Base: one, Index: one, Scale: 2}, three)
		return one, three
	}
	along, _ := bytes("along")
	one, three := bytes("across")
	vectors := 64 / m.bytes
	step := func(first int) {
		for v := range vectors {
			VMOVUPS(at(panel, v*m.bytes), m.vec(8+v))
		}
		for i, x := range legs(a, one, three) {
			VBROADCASTSS(x, m.vec(10+i))
			for v := range vectors {
				VFMADD231PS(m.vec(8+v), m.vec(10+i), m.vec(first+i*vectors+v))
			}
		}
		ADDQ(along, a)
		advance(panel, 64)
	}
	for i := range 8 {
		zero(i)
	}
	// It takes eight sums to hide the latency of a multiply-add. With one vector to a row, odd steps have their own.
	if vectors == 1 {
		stop := copyOf(end)
		SUBQ(U8(64), stop)
		while("pair", panel, stop, func() {
			step(0)
			step(4)
		})
		for i := range 4 {
			VADDPS(m.vec(4+i), m.vec(i), m.vec(i))
		}
	}
	while("step", panel, end, func() { step(0) })
	one, three = bytes("stride")
	for i, out := range legs(dst, one, three) {
		for v := range vectors {
			VMOVUPS(m.vec(i*vectors+v), out.Offset(v*m.bytes))
		}
	}
	finish()
}

func (m machine) divide() {
	m.begin("divide", "func(dst, a []float32)")
	dst, end := span("dst")
	a := base("a")
	while("vector", dst, end, func() {
		VMOVUPS(at(a, 0), m.vec(0))
		VDIVPS(at(dst, 0), m.vec(0), m.vec(0))
		VMOVUPS(m.vec(0), at(dst, 0))
		advance(a, m.bytes)
		advance(dst, m.bytes)
	})
	finish()
}

func (m machine) mulAdd() {
	m.begin("mulAdd", "func(dst, a, b, c []float32)")
	dst, size, a, b, c, i := base("dst"), length("dst"), base("a"), base("b"), base("c"), GP64()
	XORQ(i, i)
	of := func(r reg.Register) Mem { return Mem{Base: r, Index: i, Scale: 4} }
	while("vector", i, size, func() {
		VMOVUPS(of(a), m.vec(0))
		VMOVUPS(of(c), m.vec(1))
		VFMADD231PS(of(b), m.vec(0), m.vec(1))
		VMOVUPS(m.vec(1), of(dst))
		advance(i, m.bytes/4)
	})
	finish()
}

func (m machine) addScaled() {
	m.begin("addScaled", "func(dst, a []float32, c float32)")
	dst, end := span("dst")
	a := base("a")
	m.broadcast("c", 15)
	while("vector", dst, end, func() {
		VMOVUPS(at(dst, 0), m.vec(0))
		VFMADD231PS(at(a, 0), m.vec(15), m.vec(0))
		VMOVUPS(m.vec(0), at(dst, 0))
		advance(a, m.bytes)
		advance(dst, m.bytes)
	})
	finish()
}

func (m machine) addWide() {
	m.begin("addWide", "func(dst []float64, a []float32)")
	a, end := span("a")
	dst := base("dst")
	while("vector", a, end, func() {
		VCVTPS2PD(at(a, 0), m.vec(0))
		VADDPD(at(dst, 0), m.vec(0), m.vec(0))
		VMOVUPD(m.vec(0), at(dst, 0))
		advance(a, m.bytes/2)
		advance(dst, m.bytes)
	})
	finish()
}
