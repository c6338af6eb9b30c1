package cp

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/sketch"
)

// tinyNorm is the length below which a vector counts as zero. Its reciprocal is still finite.
const tinyNorm = 1e-300

// Terms is a tensor as Σ Values[i]·a⊗b⊗c, over the matching rows of its three
// factors. The factors of a symmetric tensor are one matrix.
type Terms struct {
	Values  []float64
	Factors [3]*mat.Dense
}

// Cubes returns the terms values[i]·u⊗u⊗u over the rows u of a matrix.
func Cubes(values []float64, u *mat.Dense) Terms { return Terms{values, [3]*mat.Dense{u, u, u}} }

func (t Terms) negated() []float64 {
	return floats.ScaleTo(make([]float64, len(t.Values)), -1, t.Values)
}

// Tensor is what a solver needs of a tensor.
type Tensor interface {
	Dims() [3]int
	// Norm returns the Frobenius norm, or an estimate.
	Norm() float64
	// Contract leaves one mode open and contracts the other two, in their order,
	// with each row of u and v. For mode 0 it returns the rows T(I,u,v).
	Contract(mode int, u, v *mat.Dense) *mat.Dense
	// Minus returns the tensor deflated by some terms. It does not change the receiver.
	Minus(Terms) Tensor
}

// contractResidual approximates R(I,u,u) for each row u, where R is a residual. On a symmetric
// sketch it uses the clipped estimator, which is faster and has less noise.
func contractResidual(r Tensor, u *mat.Dense) *mat.Dense {
	switch r := r.(type) {
	case symmetric:
		out := mat.NewDense(u.RawMatrix().Rows, r.Dims()[0], nil)
		r.s.ContractClipped(out, u)
		return out
	case whitened:
		return matrix.Product(r.workers, contractResidual(r.Tensor, r.into(u)), r.whiten)
	}
	return r.Contract(0, u, u)
}

// cubic returns T(u,u,u) for each row u. On a sketch it takes the median of that scalar,
// rather than the median of each coordinate of T(I,u,u).
func cubic(t Tensor, u *mat.Dense) []float64 {
	switch t := t.(type) {
	case symmetric:
		return t.s.Cubic(u)
	case asymmetric:
		return t.a.Trilinear(u, u, u)
	case whitened:
		return cubic(t.Tensor, t.into(u))
	}
	return rowDots(t.Contract(0, u, u), u)
}

// Symmetric returns a symmetric sketch as a Tensor.
func Symmetric(s *sketch.Symmetric) Tensor { return symmetric{s} }

type symmetric struct{ s *sketch.Symmetric }

func (t symmetric) Norm() float64 { return t.s.Norm() }

func (t symmetric) Dims() [3]int {
	dim := t.s.Plan().Shape().Dim
	return [3]int{dim, dim, dim}
}

func (t symmetric) Contract(_ int, u, v *mat.Dense) *mat.Dense {
	out := mat.NewDense(u.RawMatrix().Rows, t.Dims()[0], nil)
	t.s.Contract(out, u, v)
	return out
}

// Minus subtracts terms. A symmetric sketch can hold only terms of the form u⊗u⊗u. For any
// other term it subtracts the projection on to that form, and keeps the difference outside the
// sketch.
func (t symmetric) Minus(terms Terms) Tensor {
	s, f := t.s.Clone(), terms.Factors
	if f[0] == f[1] && f[1] == f[2] {
		s.AddCubes(terms.negated(), f[0])
		return symmetric{s}
	}
	back := Cubes(terms.negated(), f[0])
	floats.Mul(back.Values, rowDots(f[0], f[1]))
	floats.Mul(back.Values, rowDots(f[0], f[2]))
	s.AddCubes(back.Values, f[0])
	return deflated{Tensor: symmetric{s}}.Minus(back).Minus(terms)
}

// Asymmetric returns an asymmetric sketch as a Tensor.
func Asymmetric(a *sketch.Asymmetric) Tensor { return asymmetric{a} }

type asymmetric struct{ a *sketch.Asymmetric }

func (t asymmetric) Norm() float64 { return t.a.Norm() }
func (t asymmetric) Dims() [3]int  { return t.a.Shape().Dims }

func (t asymmetric) Contract(mode int, u, v *mat.Dense) *mat.Dense {
	out := mat.NewDense(u.RawMatrix().Rows, t.Dims()[mode], nil)
	t.a.Contract(out, mode, u, v)
	return out
}

func (t asymmetric) Minus(terms Terms) Tensor {
	a := t.a.Clone()
	a.AddTerms(terms.negated(), terms.Factors[0], terms.Factors[1], terms.Factors[2])
	return asymmetric{a}
}

// whitened is T(M,M,M) for a whitening matrix M. Its Norm is that of T, because a sketch of T
// cannot estimate the whitened norm.
type whitened struct {
	Tensor
	whiten, unwhiten *mat.Dense
	workers          par.Workers
}

// into maps row vectors from whitened coordinates to those of T.
func (t whitened) into(u *mat.Dense) *mat.Dense { return matrix.Product(t.workers, u, t.whiten.T()) }

func (t whitened) Contract(mode int, u, v *mat.Dense) *mat.Dense {
	first := t.into(u)
	second := first
	if v != u {
		second = t.into(v)
	}
	return matrix.Product(t.workers, t.Tensor.Contract(mode, first, second), t.whiten)
}

func (t whitened) Minus(terms Terms) Tensor {
	moved := terms
	for mode, f := range terms.Factors {
		if mode > 0 && f == terms.Factors[0] {
			moved.Factors[mode] = moved.Factors[0]
		} else {
			moved.Factors[mode] = matrix.Product(t.workers, f, t.unwhiten)
		}
	}
	t.Tensor = t.Tensor.Minus(moved)
	return t
}

func rowDots(a, b *mat.Dense) []float64 {
	dots := make([]float64, a.RawMatrix().Rows)
	for i := range dots {
		dots[i] = floats.Dot(a.RawRowView(i), b.RawRowView(i))
	}
	return dots
}

func scaleRows(m *mat.Dense, by []float64) *mat.Dense {
	for i, c := range by {
		floats.Scale(c, m.RawRowView(i))
	}
	return m
}

// normalise scales the rows of m to unit length, and returns their lengths. A row of zeros becomes the first axis.
func normalise(m *mat.Dense) []float64 {
	norms := make([]float64, m.RawMatrix().Rows)
	for i := range norms {
		row := m.RawRowView(i)
		norms[i] = floats.Norm(row, 2)
		if norms[i] > tinyNorm {
			floats.Scale(1/norms[i], row)
		} else {
			row[0] = 1
		}
	}
	return norms
}
