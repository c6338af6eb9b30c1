package sketch

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// batch is how many terms are summed in float32 before they join the float64 sum. A larger
	// batch converts less often, and gathers more rounding error.
	batch = 512
	// clip bounds the squared magnitude of each frequency of a unit vector in ContractClipped. The
	// mean is one. A lower bound steadies an iteration, and biases the estimate more.
	clip = 6
	// rowsPerTask is how many vectors a worker contracts against each tile while that is in the
	// cache. More rows reuse the tile better, and balance the load less evenly.
	rowsPerTask = 5
)

// Symmetric is the sketch of a symmetric tensor. It is not safe for concurrent use.
type Symmetric struct {
	plan *Plan
	spectra
}

// NewSymmetric returns the sketch of the zero tensor.
func (p *Plan) NewSymmetric() *Symmetric { return &Symmetric{p, newSpectra(&p.tiling)} }

// Plan returns the plan that s was made from.
func (s *Symmetric) Plan() *Plan { return s.plan }

// Clone returns a copy of s.
func (s *Symmetric) Clone() *Symmetric { return &Symmetric{s.plan, s.clone()} }

// AddScaled adds c times t, which has the same shape. Sketches of parts of a stream merge in this way.
func (s *Symmetric) AddScaled(c float64, t *Symmetric) { s.addScaled(c, s.operand(t)) }

func (s *Symmetric) operand(t *Symmetric) *spectra {
	if s.plan.shape != t.plan.shape {
		panic(mat.ErrShape)
	}
	return &t.spectra
}

// Norm estimates the tensor's Frobenius norm. It undercounts entries with a repeated index, so
// it suits tensors in which those hold little of the norm.
func (s *Symmetric) Norm() float64 {
	return math.Sqrt(floats.Dot(s.data, s.data) / float64(3*len(s.data)))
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
		s.accumulate(func(sum, f, _ []float32, tile int) {
			for at := 0; at < len(s.u); at += dim {
				p.fft.AddCube(sum, f, &p.inputs[tile], s.u[at:])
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
		s.accumulate(func(sum, f, g []float32, tile int) {
			for at := 0; at < len(s.u); at += dim {
				p.fft.Transform(f, &p.inputs[tile], s.u[at:])
				p.fft.Transform(g, &p.inputs[tile], s.v[at:])
				p.fft.AddProduct(sum, f, g)
			}
		})
	}
}

// ContractClipped sets each row of dst to an estimate of T(I,u,u) for the same row u, with two
// FFTs for each row and sketch. It takes the mean over the sketches. It also clips the largest
// frequencies of u, which keeps an iteration from converging on one of them.
//
// The estimate is biased a little towards zero, by the clipping and because entries with a
// repeated index are undercounted. It is exact for the zero tensor, so it suits residuals.
func (s *Symmetric) ContractClipped(dst, u *mat.Dense) {
	rows, _ := u.Dims()
	s.checkRows(u, rows)
	s.checkRows(dst, rows)
	p, dim, size := s.plan, s.plan.shape.Dim, s.plan.fft.Size()
	tiles := s.scratch()
	narrow := appendScaled(make([]float32, 0, len(s.data)), 1/float64(3*len(s.data)), s.data)
	s.u, s.v = s.u[:0], append(s.v[:0], make([]float32, rows*dim)...)
	norms := make([]float64, rows)
	for i := range norms {
		norms[i] = floats.Norm(u.RawRowView(i), 2)
		s.u = appendScaled(s.u, 1/max(norms[i], tinyNorm), u.RawRowView(i))
	}
	p.workers.For(rows, rowsPerTask, func(worker, lo, hi int) {
		f, scratch := tiles[worker][0], tiles[worker][1]
		for tile := range p.inputs {
			for i := lo; i < hi; i++ {
				p.fft.Transform(f, &p.inputs[tile], s.u[i*dim:])
				p.fft.Correlate(s.v[i*dim:], scratch, &p.inputs[tile], f, narrow[tile*size:], clip)
			}
		}
	})
	for i, norm := range norms {
		for j, y := range s.v[i*dim:][:dim] {
			dst.Set(i, j, float64(y)*norm*norm)
		}
	}
}

func (s *Symmetric) checkRows(m *mat.Dense, rows int) { checkShape(m, rows, s.plan.shape.Dim) }
