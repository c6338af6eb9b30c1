package cp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// lessened is a tensor less some terms, which are kept apart and exact.
type lessened struct {
	Tensor
	less []Terms
}

func (t lessened) Minus(terms Terms) Tensor {
	own := Terms{Values: slices.Clone(terms.Values)}
	for side, f := range terms.Factors {
		own.Factors[side] = mat.DenseCopyOf(f)
	}
	t.less = append(slices.Clip(t.less), own)
	return t
}

// Norm uses ‖T−M‖² = ‖T‖² − ⟨T,M⟩ − ⟨T−M,M⟩.
func (t lessened) Norm() float64 {
	squares := math.Pow(t.Tensor.Norm(), 2)
	for _, m := range t.less {
		both := t.Tensor.Contract(0, m.Factors[1], m.Factors[2])
		both.Scale(2, both)
		t.subtractTerms(both, 0, m.Factors[1], m.Factors[2])
		squares -= floats.Dot(m.Values, rowDots(both, m.Factors[0]))
	}
	return math.Sqrt(max(0, squares))
}

func (t lessened) Contract(side int, u, v *mat.Dense) *mat.Dense {
	out := t.Tensor.Contract(side, u, v)
	t.subtractTerms(out, side, u, v)
	return out
}

// others returns the two sides that are not the given one.
func others(side int) (first, second int) { return [3]int{1, 0, 0}[side], [3]int{2, 2, 1}[side] }

func (t lessened) subtractTerms(out *mat.Dense, side int, u, v *mat.Dense) {
	first, second := others(side)
	for _, m := range t.less {
		var a, b, part mat.Dense
		a.Mul(m.Factors[first], u.T())
		b.Mul(m.Factors[second], v.T())
		a.MulElem(&a, &b)
		part.Mul(scaleRows(&a, m.Values).T(), m.Factors[side])
		out.Sub(out, &part)
	}
}
