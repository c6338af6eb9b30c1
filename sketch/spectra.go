package sketch

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
)

// tinyNorm stands in for the length of a zero vector, so that its reciprocal is finite.
const tinyNorm = 1e-300

// spectra holds the DFTs of Count sketches. Symmetric and Asymmetric both embed it.
type spectra struct {
	layout *tiling
	data   []float64    // the DFTs, in the order that tiling.offset gives
	cells  []complex128 // the unscaled inverse DFTs, or nil if data has changed since invert

	u, v, w []float32 // float32 copies of operands
	tiles   [][3][]float32
}

func newSpectra(t *tiling) spectra {
	return spectra{layout: t, data: make([]float64, 2*t.count*t.length)}
}

func (s *spectra) clone() spectra { return spectra{layout: s.layout, data: slices.Clone(s.data)} }

// Scale multiplies the tensor by c.
func (s *spectra) Scale(c float64) {
	floats.Scale(c, s.data)
	s.cells = nil
}

func (s *spectra) addScaled(c float64, t *spectra) {
	floats.AddScaled(s.data, c, t.data)
	s.cells = nil
}

// Spectrum returns the unscaled forward DFTs of the sketches, one after
// another: Count·Length values.
func (s *spectra) Spectrum() []complex128 {
	out := make([]complex128, len(s.data)/2)
	for f := range out {
		at := s.layout.offset(f)
		out[f] = complex(s.data[at], s.data[at+s.layout.lanes])
	}
	return out
}

// SetSpectrum is the inverse of Spectrum.
func (s *spectra) SetSpectrum(spectrum []complex128) {
	clear(s.data)
	s.addSpectrum(spectrum)
}

func (s *spectra) addSpectrum(spectrum []complex128) {
	s.cells = nil
	if 2*len(spectrum) != len(s.data) {
		panic(mat.ErrShape)
	}
	for f, z := range spectrum {
		at := s.layout.offset(f)
		s.data[at] += real(z)
		s.data[at+s.layout.lanes] += imag(z)
	}
}

// cell returns the real part of a cell of sketch m, divided by the sign whose exponent is given.
func (s *spectra) cell(m, at, sign int) float64 {
	z := s.cells[m*s.layout.length+at&(s.layout.length-1)]
	return [4]float64{real(z), imag(z), -real(z), -imag(z)}[sign&3] / float64(s.layout.length)
}

// invert computes the inverse DFTs that cell reads, unless they are current.
func (s *spectra) invert() {
	if s.cells != nil {
		return
	}
	s.cells = s.Spectrum()
	s.layout.eachSketch(s.cells, (*fourier.CmplxFFT).Sequence)
}

// eachSketch transforms each of the concatenated sketches in place. It uses gonum's slower
// FFT, since it is not on the hot path.
func (t *tiling) eachSketch(all []complex128, transform func(fft *fourier.CmplxFFT, dst, src []complex128) []complex128) {
	t.workers.For(t.count, (t.count+t.workers.Count()-1)/t.workers.Count(), func(_, lo, hi int) {
		fft := fourier.NewCmplxFFT(t.length)
		for one := range slices.Chunk(all[lo*t.length:hi*t.length], t.length) {
			transform(fft, one, one)
		}
	})
}

// dots returns the inner product of each sketch of s with the corresponding sketch of t.
func (s *spectra) dots(t *spectra) []float64 {
	out, size := make([]float64, s.layout.count), 2*s.layout.length
	for m := range out {
		out[m] = floats.Dot(s.data[m*size:][:size], t.data[m*size:][:size]) / float64(s.layout.length)
	}
	return out
}

// scratch returns three tiles for each worker.
func (s *spectra) scratch() [][3][]float32 {
	for size := s.layout.fft.Size(); len(s.tiles) < s.layout.workers.Count(); {
		all := kernel.Aligned(3 * size)
		s.tiles = append(s.tiles, [3][]float32{all[:size], all[size : 2*size], all[2*size:]})
	}
	return s.tiles
}

// accumulate calls add for every tile, with a zeroed sum and two scratch tiles, and adds the sum to s.
func (s *spectra) accumulate(add func(sum, f, g []float32, tile int)) {
	size, tiles := s.layout.fft.Size(), s.scratch()
	s.layout.workers.For(len(s.data)/size, 1, func(worker, tile, _ int) {
		t := tiles[worker]
		clear(t[0])
		add(t[0], t[1], t[2], tile)
		kernel.Best.AddWide(s.data[tile*size:][:size], t[0])
	})
	s.cells = nil
}

// contraction is the working state for one sketch's estimate of one contraction.
type contraction struct {
	u, v      []float32 // the operands, scaled to unit length
	y         []float32 // the result, which starts at zero
	tiles     [3][]float32
	sketch    int
	from, to  int // the range of that sketch's tiles
	size      int
	conjugate []float32 // the complex conjugate of the spectra, divided by scale
	scale     float64   // keeps conjugate within the range of float32
}

func (r *contraction) spectrum(tile int) []float32 { return r.conjugate[tile*r.size:] }

// contract estimates a contraction of length dim for each row of u and v. It calls read once
// for each row and sketch, and then calls reduce with the row's estimates, concatenated.
func (s *spectra) contract(u, v *mat.Dense, dim int, read func(*contraction), reduce func(row int, estimates []float64)) {
	t, tiles, size := s.layout, s.scratch(), s.layout.fft.Size()
	scale := floats.Norm(s.data, math.Inf(1)) + math.SmallestNonzeroFloat64
	conjugate := make([]float32, len(s.data))
	for i, x := range s.data {
		conjugate[i] = float32(x/scale) * float32(1-2*(i/t.lanes%2))
	}
	perSketch := len(s.data) / size / t.count
	t.workers.For(u.RawMatrix().Rows, 1, func(worker, row, _ int) {
		r := contraction{y: make([]float32, dim), tiles: tiles[worker], size: size, conjugate: conjugate, scale: scale}
		var uNorm, vNorm float64
		r.u, uNorm = appendUnit(nil, u.RawRowView(row))
		r.v, vNorm = appendUnit(nil, v.RawRowView(row))
		estimates := make([]float64, 0, t.count*dim)
		for r.sketch = range t.count {
			r.from, r.to = r.sketch*perSketch, (r.sketch+1)*perSketch
			clear(r.y)
			read(&r)
			for _, y := range r.y {
				estimates = append(estimates, float64(y)*scale*uNorm*vNorm/float64(t.length))
			}
		}
		reduce(row, estimates)
	})
}

// medians returns a reduce function for contract. It sets each row of dst to the
// coordinate-wise median of the sketches' estimates.
func medians(dst *mat.Dense) func(int, []float64) {
	return func(row int, estimates []float64) {
		out := dst.RawRowView(row)
		column := make([]float64, len(estimates)/len(out))
		for i := range out {
			for m := range column {
				column[m] = estimates[m*len(out)+i]
			}
			out[i] = median(column)
		}
	}
}

// medianDots returns a reduce function for contract. It sets dst[row] to the median of the
// estimates' inner products with that row of u.
func medianDots(dst []float64, u *mat.Dense) func(int, []float64) {
	return func(row int, estimates []float64) {
		var dots []float64
		for one := range slices.Chunk(estimates, len(u.RawRowView(row))) {
			dots = append(dots, floats.Dot(one, u.RawRowView(row)))
		}
		dst[row] = median(dots)
	}
}

// median returns the median of x, and sorts x to find it.
func median(x []float64) float64 {
	slices.Sort(x)
	return (x[len(x)/2] + x[(len(x)-1)/2]) / 2
}

func checkShape(m *mat.Dense, rows, cols int) {
	if r, c := m.Dims(); r != rows || c != cols {
		panic(mat.ErrShape)
	}
}

func appendScaled(dst []float32, c float64, x []float64) []float32 {
	for _, v := range x {
		dst = append(dst, float32(c*v))
	}
	return dst
}

func appendUnit(dst []float32, x []float64) ([]float32, float64) {
	norm := floats.Norm(x, 2)
	return appendScaled(dst, 1/max(norm, tinyNorm), x), norm
}
