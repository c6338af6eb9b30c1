package sketch

import (
	"fmt"
	"math"
	"math/cmplx"
	"sync"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// The short FFTs have from minPoints to maxPoints points. The upper limit keeps a tile small
	// enough for the cache, at the price of scattering each input more often.
	minPoints, maxPoints = 16, 1024
	// maxLanes is the number of lanes in the widest kernel. Every sketch has at least this many
	// residue classes, so that it fills a tile on any processor.
	maxLanes = 16
	// minLength is the length of a sketch that is a single tile of the shortest FFTs.
	minLength = minPoints * maxLanes
	// maxCells limits Count·Length, and so the memory of a sketch, to 1 GiB.
	maxCells = 1 << 26
	// maxPhases limits the table of phase shifts to this many complex numbers, or 2 GiB.
	maxPhases = 1 << 28
)

// Shape holds the sizes and the seed of a sketch. Sketches of equal shape can be added.
type Shape struct {
	Dim    int    // size of each of the tensor's modes (the paper's n)
	Count  int    // number of independent sketches (B)
	Length int    // cells in each (b): a power of two, 256 or more
	Seed   uint64 // seed of the hash functions
}

// Check returns the error that NewPlan would return for this shape, or nil.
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

// points returns the length of the short FFTs. Making them four times as long adds one radix-4
// pass, but scatters each input a quarter as often.
func (s Shape) points() int {
	points := minPoints
	for points < maxPoints && 2*points < s.Dim && 4*points*maxLanes <= s.Length {
		points *= 4
	}
	return points
}

// Plan holds the hashes and FFT tables of a shape. It is safe for concurrent use.
//
// The FFTs are pruned, because at most Dim of their Length inputs are non-zero. The
// frequencies are split into residue classes, and each class is a short FFT of phase-shifted
// inputs. A tile is a group of classes that run side by side in the processor's vector lanes.
type Plan struct {
	shape Shape
	tiling
	hashedMode
	// doubled returns the hashes 2h and σ², which apply to an index that occurs twice in an entry.
	doubled func() hashedMode
}

// hashedMode holds the hashes of one mode of a tensor, one for each sketch, and their FFT input tables.
type hashedMode struct {
	hashes []hash
	inputs []kernel.Sparse // one for each tile
}

// NewPlan returns the plan for a shape. Its operations use the given number of workers, or all
// cores if that is zero. Their results do not depend on the number.
func NewPlan(shape Shape, workers int) (*Plan, error) { return newPlan(shape, workers, kernel.Best) }

func newPlan(shape Shape, workers int, set *kernel.Set) (*Plan, error) {
	if err := shape.Check(); err != nil {
		return nil, err
	}
	p := &Plan{shape: shape, tiling: newTiling(set, shape, workers)}
	p.hashedMode = p.newHashedMode(newHashes(shape, 0))
	p.doubled = sync.OnceValue(func() hashedMode {
		hashes := newHashes(shape, 0)
		for _, h := range hashes {
			for i := range h.cell {
				h.cell[i], h.sign[i] = 2*h.cell[i]%shape.Length, 2*h.sign[i]%4
			}
		}
		return p.newHashedMode(hashes)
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

func (t tiling) newHashedMode(hashes []hash) hashedMode {
	s := hashedMode{hashes: hashes}
	for _, h := range hashes {
		s.inputs = append(s.inputs, t.tileInputs(h)...)
	}
	return s
}

// tileInputs returns, for each tile of one sketch, the table that scatters a vector into that tile.
func (t tiling) tileInputs(h hash) []kernel.Sparse {
	points := make([]int, len(h.cell))
	for i, cell := range h.cell {
		points[i] = cell % t.points
	}
	layout, inputs := t.fft.NewLayout(points), make([]kernel.Sparse, t.classes/t.lanes)
	for tile := range inputs {
		inputs[tile] = t.fft.NewSparse(layout, func(i, lane int) complex128 {
			shift := int64(h.cell[i]) * int64(tile*t.lanes+lane) % int64(t.length)
			return cmplx.Rect(1, 2*math.Pi*(float64(h.sign[i])/4-float64(shift)/float64(t.length)))
		})
	}
	return inputs
}

// offset returns the index in spectra.data of a frequency's real part. Its imaginary part is
// t.lanes further on. Frequencies are numbered consecutively through all the sketches.
func (t tiling) offset(frequency int) int {
	sketch, f := frequency/t.length, frequency%t.length
	point, class := f/t.classes, f%t.classes
	return 2*sketch*t.length + class/t.lanes*t.fft.Size() + 2*point*t.lanes + class%t.lanes
}
