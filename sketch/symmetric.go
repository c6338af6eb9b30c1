package sketch

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/kernel"
)

const (
	// batch is how many terms are added up in float32 before they join the float64 sum.
	batch = 512
	// clip bounds the squared magnitude of each frequency of a unit vector in ContractClipped.
	clip = 6
)

// Symmetric is the sketch of a symmetric tensor. It is not safe for concurrent use.
type Symmetric struct {
	plan *Plan
	data []float64 // the spectra, tile by tile

	u, v, narrow []float32   // float32 copies of operands and of data
	tiles        [][]float32 // three for each worker
}

// NewSymmetric returns the sketch of the zero tensor.
func (p *Plan) NewSymmetric() *Symmetric {
	return &Symmetric{plan: p, data: make([]float64, 2*p.shape.Count*p.shape.Length)}
}

// Plan returns the plan that s was made from.
func (s *Symmetric) Plan() *Plan { return s.plan }

// Set makes s a copy of t, which has the same shape.
func (s *Symmetric) Set(t *Symmetric) { copy(s.data, s.operand(t)) }

// Scale multiplies the tensor by c.
func (s *Symmetric) Scale(c float64) { floats.Scale(c, s.data) }

// AddScaled adds c times t, which has the same shape.
func (s *Symmetric) AddScaled(c float64, t *Symmetric) { floats.AddScaled(s.data, c, s.operand(t)) }

func (s *Symmetric) operand(t *Symmetric) []float64 {
	if s.plan.shape != t.plan.shape {
		panic(mat.ErrShape)
	}
	return t.data
}

// Norm estimates the tensor's Frobenius norm. Entries with a repeated index
// count for less than their due, so it suits tensors with few of those.
func (s *Symmetric) Norm() float64 {
	return math.Sqrt(floats.Dot(s.data, s.data) / float64(3*len(s.data)))
}

// Spectrum returns the unscaled forward DFTs of the sketches, one after
// another: Count·Length values.
func (s *Symmetric) Spectrum() []complex128 {
	out := make([]complex128, len(s.data)/2)
	for f := range out {
		at := s.plan.offset(f)
		out[f] = complex(s.data[at], s.data[at+s.plan.lanes])
	}
	return out
}

// SetSpectrum is the inverse of Spectrum.
func (s *Symmetric) SetSpectrum(spectrum []complex128) {
	if 2*len(spectrum) != len(s.data) {
		panic(mat.ErrShape)
	}
	for f, z := range spectrum {
		at := s.plan.offset(f)
		s.data[at], s.data[at+s.plan.lanes] = real(z), imag(z)
	}
}

// AddCubes adds Σ weights[i]·u⊗u⊗u over the rows u of a matrix, with one FFT
// for each row and sketch.
func (s *Symmetric) AddCubes(weights []float64, u *mat.Dense) {
	s.checkRows(u, len(weights))
	p, dim := s.plan, s.plan.shape.Dim
	for lo := 0; lo < len(weights); lo += batch {
		s.u = s.u[:0]
		for i := lo; i < min(lo+batch, len(weights)); i++ {
			s.u = appendScaled(s.u, math.Cbrt(weights[i]), u.RawRowView(i))
		}
		s.accumulate(func(sum, f, _ []float32, in *kernel.Sparse) {
			for at := 0; at < len(s.u); at += dim {
				p.fft.AddCube(sum, f, in, s.u[at:])
			}
		})
	}
}

// AddProducts adds Σ (u⊗u⊗v + u⊗v⊗u + v⊗u⊗u)/3 over the matching rows of two
// matrices, with two FFTs for each row and sketch.
func (s *Symmetric) AddProducts(u, v *mat.Dense) {
	rows, _ := u.Dims()
	s.checkRows(u, rows)
	s.checkRows(v, rows)
	p, dim := s.plan, s.plan.shape.Dim
	for lo := 0; lo < rows; lo += batch {
		s.u, s.v = s.u[:0], s.v[:0]
		for i := lo; i < min(lo+batch, rows); i++ {
			s.u, s.v = appendScaled(s.u, 1, u.RawRowView(i)), appendScaled(s.v, 1, v.RawRowView(i))
		}
		s.accumulate(func(sum, f, g []float32, in *kernel.Sparse) {
			for at := 0; at < len(s.u); at += dim {
				p.fft.Transform(f, in, s.u[at:])
				p.fft.Transform(g, in, s.v[at:])
				p.fft.AddProduct(sum, f, g)
			}
		})
	}
}

// accumulate has add fill a cleared sum for every tile, and adds those to s.
func (s *Symmetric) accumulate(add func(sum, f, g []float32, in *kernel.Sparse)) {
	p, size := s.plan, s.plan.fft.Size()
	s.allocateTiles()
	p.workers.For(len(p.inputs), 1, func(worker, tile, _ int) {
		t := s.tiles[worker]
		sum := t[:size]
		clear(sum)
		add(sum, t[size:2*size], t[2*size:], &p.inputs[tile])
		data := s.data[tile*size:][:size]
		for i, x := range sum {
			data[i] += float64(x)
		}
	})
}

// ContractClipped sets each row of dst to an estimate of T(I,u,u) for the same
// row u, with two FFTs for each row and sketch. It takes the mean over the
// sketches and clips the loudest frequencies of u, which keeps an iteration
// from locking on to one of them. That, and counting entries with a repeated
// index for less, shrinks the estimate a little; it is still zero for the zero
// tensor, so it suits residuals.
func (s *Symmetric) ContractClipped(dst, u *mat.Dense) {
	rows, _ := u.Dims()
	s.checkRows(u, rows)
	s.checkRows(dst, rows)
	p, dim, size := s.plan, s.plan.shape.Dim, s.plan.fft.Size()
	s.allocateTiles()
	s.narrow = appendScaled(s.narrow[:0], 1/float64(3*len(s.data)), s.data)
	s.u, s.v = s.u[:0], append(s.v[:0], make([]float32, rows*dim)...)
	norms := make([]float64, rows)
	for i := range norms {
		norms[i] = floats.Norm(u.RawRowView(i), 2)
		s.u = appendScaled(s.u, 1/max(norms[i], 1e-300), u.RawRowView(i))
	}
	p.workers.For(rows, 5, func(worker, lo, hi int) {
		f, scratch := s.tiles[worker][:size], s.tiles[worker][size:]
		for tile := range p.inputs {
			for i := lo; i < hi; i++ {
				p.fft.Transform(f, &p.inputs[tile], s.u[i*dim:])
				p.fft.Correlate(s.v[i*dim:], scratch, &p.inputs[tile], f, s.narrow[tile*size:], clip)
			}
		}
	})
	for i, norm := range norms {
		for j, y := range s.v[i*dim:][:dim] {
			dst.Set(i, j, float64(y)*norm*norm)
		}
	}
}

func (s *Symmetric) checkRows(m *mat.Dense, rows int) {
	if r, c := m.Dims(); r != rows || c != s.plan.shape.Dim {
		panic(mat.ErrShape)
	}
}

func (s *Symmetric) allocateTiles() {
	for len(s.tiles) < s.plan.workers.Count() {
		s.tiles = append(s.tiles, kernel.Aligned(3*s.plan.fft.Size()))
	}
}

func appendScaled(dst []float32, c float64, x []float64) []float32 {
	for _, v := range x {
		dst = append(dst, float32(c*v))
	}
	return dst
}
