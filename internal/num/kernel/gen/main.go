// Command gen writes the amd64 assembly of package kernel. Each routine is described once, and
// emitted for every vector width. The command must know only the routines' Go definitions, and
// not their callers.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	for _, m := range []machine{{"AVX2", 32}, {"AVX512", 64}} {
		m.scatter()
		m.firstPass()
		m.passes()
		m.addCube()
		m.addProduct()
		m.multiply()
		m.clipProduct()
		m.gather()
		m.combine()
		m.dots()
		m.block()
		m.divide()
		m.mulAdd()
		m.addScaled()
		m.addWide()
	}
	Generate()
}

// machine is an instruction set. Vector registers are assigned by hand. Only the first sixteen
// are used, because the VEX instructions that work on their lower halves cannot encode the
// others.
type machine struct {
	name  string
	bytes int // in one vector
}

var zmm = []reg.VecPhysical{
	reg.Z0, reg.Z1, reg.Z2, reg.Z3, reg.Z4, reg.Z5, reg.Z6, reg.Z7,
	reg.Z8, reg.Z9, reg.Z10, reg.Z11, reg.Z12, reg.Z13, reg.Z14, reg.Z15,
}

func xmm(i int) reg.Register { return zmm[i].AsX() }
func ymm(i int) reg.Register { return zmm[i].AsY() }

// vec returns vector register i at the machine's width.
func (m machine) vec(i int) reg.Register {
	if m.bytes == 64 {
		return zmm[i]
	}
	return ymm(i)
}

func zero(i int) { VXORPS(xmm(i), xmm(i), xmm(i)) }

func (m machine) begin(name, signature string) {
	TEXT(name+m.name, NOSPLIT, signature)
	Pragma("noescape")
	Doc(name + m.name + " equals " + name + "Go.")
}

func finish() {
	VZEROUPPER()
	RET()
}

func base(param string) reg.Register   { return Load(Param(param).Base(), GP64()) }
func length(param string) reg.Register { return Load(Param(param).Len(), GP64()) }

// span returns the addresses of the start and the end of a slice of 4-byte values.
func span(param string) (start, end reg.Register) {
	start, end = base(param), length(param)
	LEAQ(Mem{Base: start, Index: end, Scale: 4}, end)
	return start, end
}

func copyOf(r reg.Register) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func at(r reg.Register, offset int) Mem { return Mem{Base: r, Disp: offset} }
func advance(r reg.Register, bytes int) { ADDQ(U32(bytes), r) }

// while emits a loop that runs body for as long as r < end.
func while(label string, r, end reg.Register, body func()) {
	CMPQ(r, end)
	JAE(LabelRef(label + "Done"))
	Label(label)
	body()
	CMPQ(r, end)
	JB(LabelRef(label))
	Label(label + "Done")
}

// broadcast fills register i with a float32 parameter.
func (m machine) broadcast(param string, i int) {
	p, err := Param(param).Resolve()
	if err != nil {
		panic(err)
	}
	VBROADCASTSS(p.Addr, m.vec(i))
}

// narrow adds the lanes of register i until four are left, using register tmp.
func (m machine) narrow(i, tmp int) {
	if m.bytes == 64 {
		VEXTRACTF64X4(U8(1), zmm[i], ymm(tmp))
		VADDPS(ymm(tmp), ymm(i), ymm(i))
	}
	VEXTRACTF128(U8(1), ymm(i), xmm(tmp))
	VADDPS(xmm(tmp), xmm(i), xmm(i))
}

// total adds all the lanes of register i into its first.
func (m machine) total(i, tmp int) {
	m.narrow(i, tmp)
	VMOVHLPS(xmm(i), xmm(i), xmm(tmp))
	VADDPS(xmm(tmp), xmm(i), xmm(i))
	VMOVSHDUP(xmm(i), xmm(tmp))
	VADDSS(xmm(tmp), xmm(i), xmm(i))
}
