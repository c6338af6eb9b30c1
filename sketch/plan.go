package sketch

import (
	"fmt"
	"math"
	"math/cmplx"
	"sync"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/par"
)

// Limits on a plan.
const (
	minLength = 256
	maxCells  = 1 << 26 // Count·Length
	maxPhases = 1 << 28 // complex numbers in the table that spreads a vector
)

// Shape is all that determines a sketch, besides the tensor.
type Shape struct {
	Dim    int    // length of the tensor's sides (n)
	Count  int    // number of independent sketches (B)
	Length int    // cells in each (b): a power of two, 256 or more
	Seed   uint64 // draws the hashes
}

// Check returns the error that NewPlan would.
func (s Shape) Check() error {
	switch {
	case s.Dim < 1:
		return fmt.Errorf("sketch: dimension %d is not positive", s.Dim)
	case s.Count < 1:
		return fmt.Errorf("sketch: count %d is not positive", s.Count)
	case s.Length < minLength || s.Length&(s.Length-1) != 0:
		return fmt.Errorf("sketch: length %d is not a power of two from %d up", s.Length, minLength)
	case s.Count > maxCells/s.Length:
		return fmt.Errorf("sketch: %d sketches of length %d exceed %d cells", s.Count, s.Length, maxCells)
	case s.Dim > maxPhases/(s.Count*s.Length/s.points()):
		return fmt.Errorf("sketch: dimension %d is too large for %d sketches of length %d", s.Dim, s.Count, s.Length)
	}
	return nil
}

// points is the length of the short FFTs. Four times as many adds a pass, and
// spreads each input a quarter as often.
func (s Shape) points() int {
	points := 16
	for points < 1024 && 2*points < s.Dim && 4*points*16 <= s.Length {
		points *= 4
	}
	return points
}

// Plan holds the hashes and FFT tables of a shape. It is safe for concurrent use.
//
// Only Dim of a sketch's Length inputs are not zero. So the frequencies are
// split into residue classes, each a short FFT of phase-shifted inputs, and a
// tile of classes runs side by side in the processor's vector lanes.
type Plan struct {
	shape Shape
	tiling
	side
	// doubled has the hashes 2h and σ², by which an index that is repeated enters.
	doubled func() side
}

// side is the hashes of one side of a tensor, one for each sketch.
type side struct {
	hashes []hash
	inputs []kernel.Sparse // one for each tile
}

// NewPlan returns the plan for a shape. Its operations run on so many workers,
// or on all cores if that is zero; their results do not depend on the number.
func NewPlan(shape Shape, workers int) (*Plan, error) { return newPlan(shape, workers, kernel.Best) }

func newPlan(shape Shape, workers int, set *kernel.Set) (*Plan, error) {
	if err := shape.Check(); err != nil {
		return nil, err
	}
	p := &Plan{shape: shape, tiling: newTiling(set, shape, workers)}
	p.side = p.newSide(newHashes(shape, 0))
	p.doubled = sync.OnceValue(func() side {
		hashes := newHashes(shape, 0)
		for _, h := range hashes {
			for i := range h.cell {
				h.cell[i], h.turn[i] = 2*h.cell[i]%shape.Length, 2*h.turn[i]%4
			}
		}
		return p.newSide(hashes)
	})
	return p, nil
}

// Shape returns the plan's shape.
func (p *Plan) Shape() Shape { return p.shape }

// tiling lays spectra out in the kernel's tiles. Frequency f is point
// f / classes of class f % classes.
type tiling struct {
	fft                                   *kernel.FFT
	lanes, points, classes, length, count int
	workers                               par.Workers
}

func newTiling(set *kernel.Set, shape Shape, workers int) tiling {
	points := shape.points()
	return tiling{set.NewFFT(points), set.Lanes, points, shape.Length / points, shape.Length, shape.Count, par.Workers(workers)}
}

func (t tiling) newSide(hashes []hash) side {
	s := side{hashes: hashes}
	for _, h := range hashes {
		s.inputs = append(s.inputs, t.inputsOf(h)...)
	}
	return s
}

// inputsOf returns how a hash spreads a vector over each tile of one sketch.
func (t tiling) inputsOf(h hash) []kernel.Sparse {
	points := make([]int, len(h.cell))
	for i, cell := range h.cell {
		points[i] = cell % t.points
	}
	layout, inputs := t.fft.NewLayout(points), make([]kernel.Sparse, t.classes/t.lanes)
	for tile := range inputs {
		inputs[tile] = t.fft.NewSparse(layout, func(i, lane int) complex128 {
			shift := int64(h.cell[i]) * int64(tile*t.lanes+lane) % int64(t.length)
			return cmplx.Rect(1, 2*math.Pi*(float64(h.turn[i])/4-float64(shift)/float64(t.length)))
		})
	}
	return inputs
}

// offset returns where the real part of a frequency is kept, the frequencies
// of all sketches being numbered in a row. The imaginary part is lanes further on.
func (t tiling) offset(frequency int) int {
	sketch, f := frequency/t.length, frequency%t.length
	point, class := f/t.classes, f%t.classes
	return 2*sketch*t.length + class/t.lanes*t.fft.Size() + 2*point*t.lanes + class%t.lanes
}
