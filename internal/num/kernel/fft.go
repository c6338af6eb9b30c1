package kernel

import (
	"math"
	"math/bits"
	"slices"
)

// FFT runs Lanes radix-4 transforms of the same length side by side. Their data is a tile: an
// array with one cell for each point of the transform. A cell holds Lanes real parts and then
// Lanes imaginary parts.
//
// The transform is the unscaled forward DFT, with powers of e^(−2πi/points). Its outputs are
// in natural order.
type FFT struct {
	set      *Set
	order    []int32   // for each point, the offset of its input cell, in digit-reversed order
	natural  []int32   // for each point, the offset of its output cell
	ones     []float32 // a tile in which every value is one
	twiddles []float32 // the twiddle factors w, w² and w³ of each butterfly, for every pass but the first
	last     int       // where the last pass's twiddles begin
}

// NewFFT plans transforms whose length is a power of four, 16 or more.
func (s *Set) NewFFT(points int) *FFT {
	digits := bits.Len(uint(points)) / 2
	if points < 16 || points != 1<<(2*digits) {
		panic("kernel: FFT length is not a power of four")
	}
	t := &FFT{set: s, order: make([]int32, points)}
	for point := range t.order {
		reversed := 0
		for d := range digits {
			reversed = reversed<<2 | point>>(2*d)&3
		}
		t.order[point], t.natural = int32(reversed*2*s.Lanes), append(t.natural, int32(point*2*s.Lanes))
		t.ones = append(append(t.ones, slices.Repeat([]float32{1}, s.Lanes)...), make([]float32, s.Lanes)...)
	}
	for quarter := 4; quarter < points; quarter *= 4 {
		t.last = len(t.twiddles)
		for step := range quarter {
			for leg := 1; leg < 4; leg++ {
				sin, cos := math.Sincos(-math.Pi / 2 * float64(step*leg) / float64(quarter))
				t.twiddles = append(t.twiddles, float32(cos), float32(sin))
			}
		}
	}
	return t
}

// Size is the number of floats in a tile.
func (t *FFT) Size() int { return len(t.order) * 2 * t.set.Lanes }

// Layout says at which point of a transform each element of a real vector enters.
type Layout struct {
	size     int     // the length of the vector
	elements []int32 // the vector's indices in the order of their cells, with −1 for an empty cell
	steps    []int32 // elements, encoded for scatterGo; an empty cell takes element 0 with a zero phase
	reads    []int32 // for each of elements, the offset of its point's output and then its index
}

// NewLayout returns the layout in which element i enters at points[i].
func (t *FFT) NewLayout(points []int) *Layout {
	cell, l := 2*t.set.Lanes, &Layout{size: len(points)}
	cells := make([][]int32, len(t.order))
	for i, point := range points {
		at := int(t.order[point]) / cell
		cells[at] = append(cells[at], int32(i))
	}
	for _, elements := range cells {
		if len(elements) == 0 {
			l.elements, l.steps, l.reads = append(l.elements, -1), append(l.steps, 0), append(l.reads, 0, 0)
		}
		for place, i := range elements {
			l.elements, l.reads = append(l.elements, i), append(l.reads, int32(points[i]*cell), i)
			l.steps = append(l.steps, i-int32(min(place, 1)*l.size))
		}
	}
	l.steps = append(l.steps, 0)
	return l
}

// Sparse describes a sparse FFT input: a layout, and the phase that multiplies each element in each lane.
type Sparse struct {
	*Layout
	phases []float32
}

// NewSparse returns a layout with its phases.
func (t *FFT) NewSparse(l *Layout, phase func(element, lane int) complex128) Sparse {
	lanes := t.set.Lanes
	s := Sparse{l, Aligned(len(l.elements) * 2 * lanes)}
	for at, i := range l.elements {
		for lane := 0; lane < lanes && i >= 0; lane++ {
			z := phase(int(i), lane)
			s.phases[2*at*lanes+lane], s.phases[(2*at+1)*lanes+lane] = float32(real(z)), float32(imag(z))
		}
	}
	return s
}

func (t *FFT) scatter(tile []float32, in *Sparse, x []float32) {
	t.set.scatter(tile, in.steps, in.phases, x[:in.size])
}

// Transform sets tile to the transform of x.
func (t *FFT) Transform(tile []float32, in *Sparse, x []float32) {
	tile = tile[:t.Size()]
	t.scatter(tile, in, x)
	t.set.passes(tile, t.twiddles)
}

// AddCube adds the cube of the transform of x to sum. It overwrites scratch.
func (t *FFT) AddCube(sum, scratch []float32, in *Sparse, x []float32) {
	scratch = scratch[:t.Size()]
	t.scatter(scratch, in, x)
	t.set.passes(scratch, t.twiddles[:t.last])
	t.set.addCube(sum[:len(scratch)], scratch, t.twiddles[t.last:])
}

// AddProduct adds f²·g to sum, all three being tiles.
func (t *FFT) AddProduct(sum, f, g []float32) {
	n := t.Size()
	t.set.addProduct(sum[:n], f[:n], g[:n])
}

// Correlate adds to y[i] the real part of Σ f²·conj(s)·e, where the sum is
// over the tile and e is the transform of the i-th unit vector. Where |f²|
// exceeds limit, it is scaled down to limit. It overwrites scratch.
func (t *FFT) Correlate(y, scratch []float32, in *Sparse, f, s []float32, limit float32) {
	n := t.Size()
	t.set.clipProduct(scratch[:n], t.order, f[:n], s[:n], limit)
	t.transformAndGather(y, scratch[:n], in)
}

// Read adds to y[i] the real part of Σ f·g·e, with e as for Correlate. It overwrites scratch.
func (t *FFT) Read(y, scratch []float32, in *Sparse, f, g []float32) {
	n := t.Size()
	t.set.multiply(scratch[:n], t.order, f[:n], g[:n])
	t.transformAndGather(y, scratch[:n], in)
}

func (t *FFT) transformAndGather(y, tile []float32, in *Sparse) {
	t.set.firstPass(tile)
	t.set.passes(tile, t.twiddles)
	t.set.gather(y[:in.size], tile, in.reads, in.phases)
}

// Multiply multiplies the tile f by g.
func (t *FFT) Multiply(f, g []float32) {
	n := t.Size()
	t.set.multiply(f[:n], t.natural, f[:n], g[:n])
}

// Add adds the tile g to sum.
func (t *FFT) Add(sum, g []float32) { t.AddProduct(sum, t.ones, g) }
