package cp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// deflated is a tensor T minus a model M of rank-one terms. The terms are stored separately
// and subtracted from each contraction, so they add no sketch noise.
type deflated struct {
	Tensor
	subtracted []Terms
}

func (t deflated) Minus(terms Terms) Tensor {
	copied := Terms{Values: slices.Clone(terms.Values)}
	for mode, f := range terms.Factors {
		copied.Factors[mode] = mat.DenseCopyOf(f)
	}
	t.subtracted = append(slices.Clip(t.subtracted), copied)
	return t
}

// Norm uses ‖T−M‖² = ‖T‖² − ⟨T,M⟩ − ⟨T−M,M⟩.
func (t deflated) Norm() float64 {
	squares := math.Pow(t.Tensor.Norm(), 2)
	for _, m := range t.subtracted {
		both := t.Tensor.Contract(0, m.Factors[1], m.Factors[2])
		both.Scale(2, both)
		t.subtractTerms(both, 0, m.Factors[1], m.Factors[2])
		squares -= floats.Dot(m.Values, rowDots(both, m.Factors[0]))
	}
	return math.Sqrt(max(0, squares))
}

func (t deflated) Contract(mode int, u, v *mat.Dense) *mat.Dense {
	out := t.Tensor.Contract(mode, u, v)
	t.subtractTerms(out, mode, u, v)
	return out
}

// otherModes returns the two modes that are not the given one.
func otherModes(mode int) (first, second int) { return [3]int{1, 0, 0}[mode], [3]int{2, 2, 1}[mode] }

func (t deflated) subtractTerms(out *mat.Dense, mode int, u, v *mat.Dense) {
	first, second := otherModes(mode)
	for _, m := range t.subtracted {
		var a, b, part mat.Dense
		a.Mul(m.Factors[first], u.T())
		b.Mul(m.Factors[second], v.T())
		a.MulElem(&a, &b)
		part.Mul(scaleRows(&a, m.Values).T(), m.Factors[mode])
		out.Sub(out, &part)
	}
}
