package kernel

import (
	"math"
	"math/bits"
)

// FFT runs Lanes transforms of one length side by side, on a tile. A tile is a
// run of cells, one for each point; a cell is Lanes real parts and then Lanes
// imaginary parts. Inputs go in at Slot(point) and outputs come out in natural
// order. The transform is the unscaled forward one, with roots e^(−2πi/points).
type FFT struct {
	set   *Set
	order []int32   // Slot of each point
	roots []float32 // for every pass but the first: w, w² and w³ of each step
	last  int       // where the last pass's roots begin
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
		t.order[point] = int32(reversed * 2 * s.Lanes)
	}
	for quarter := 4; quarter < points; quarter *= 4 {
		t.last = len(t.roots)
		for step := range quarter {
			for leg := 1; leg < 4; leg++ {
				sin, cos := math.Sincos(-math.Pi / 2 * float64(step*leg) / float64(quarter))
				t.roots = append(t.roots, float32(cos), float32(sin))
			}
		}
	}
	return t
}

// Size is the number of floats in a tile.
func (t *FFT) Size() int { return len(t.order) * 2 * t.set.Lanes }

// Slot is the offset in a tile of the cell that takes a point's input.
func (t *FFT) Slot(point int) int32 { return t.order[point] }

// Output is the offset in a tile of the cell that holds a point's output.
func (t *FFT) Output(point int) int32 { return int32(point * 2 * t.set.Lanes) }

// Sparse says how a real vector enters a tile: element i, times cell i of
// Phases, is added to the cell at Slots[i]. Outputs has the same points'
// offsets after the transform.
type Sparse struct {
	Slots, Outputs []int32
	Phases         []float32
}

func (t *FFT) spread(tile []float32, in *Sparse, x []float32) {
	t.set.spread(tile, in.Slots, in.Phases[:len(in.Slots)*2*t.set.Lanes], x[:len(in.Slots)])
}

// Transform sets tile to the transform of x.
func (t *FFT) Transform(tile []float32, in *Sparse, x []float32) {
	tile = tile[:t.Size()]
	t.spread(tile, in, x)
	t.set.passes(tile, t.roots)
}

// AddCube adds the cube of the transform of x to sum. It overwrites scratch.
func (t *FFT) AddCube(sum, scratch []float32, in *Sparse, x []float32) {
	scratch = scratch[:t.Size()]
	t.spread(scratch, in, x)
	t.set.passes(scratch, t.roots[:t.last])
	t.set.addCube(sum[:len(scratch)], scratch, t.roots[t.last:])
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
	n, k := t.Size(), len(in.Outputs)
	scratch = scratch[:n]
	t.set.weigh(scratch, t.order, f[:n], s[:n], limit)
	t.set.passes(scratch, t.roots)
	t.set.collect(y[:k], scratch, in.Outputs, in.Phases[:k*2*t.set.Lanes])
}
