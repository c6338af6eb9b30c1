package sketch

import (
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/par"
)

// pendingEntries is how many entries are buffered before the workers hash them. A larger
// buffer synchronises the workers less often, and takes more cache.
const pendingEntries = 1 << 15

type entry struct {
	index [3]int32
	value float64
}

// Entries sketches a dense or sparse tensor entry by entry, in any order,
// without holding it or knowing its size. Its memory grows with the highest index.
// It is not safe for concurrent use.
type Entries struct {
	symmetric bool
	length    int
	seed      uint64
	workers   par.Workers

	hashPairs [3][]hashPair
	// codes has, for each mode, sketch and index, the cell in its low bits and the sign's exponent
	// in its top two. Adding three codes therefore adds the cells and multiplies the signs.
	codes   [3][][]uint32
	dims    [3]int
	cells   [][]float64 // for each sketch, interleaved real and imaginary parts
	pending []entry
}

// NewEntries returns an empty Entries. It can be added to a [Symmetric] or an [Asymmetric]
// that has the same count and seed, and the same length or a shorter one.
func NewEntries(symmetric bool, count, length int, seed uint64, workers int) (*Entries, error) {
	if err := (Shape{1, count, length, seed}).Check(); err != nil {
		return nil, err
	}
	e := &Entries{symmetric: symmetric, length: length, seed: seed, workers: par.Workers(workers)}
	for mode := range e.hashPairs {
		stream := 1 + mode
		if symmetric {
			stream = 0
		}
		e.hashPairs[mode], e.codes[mode] = newHashPairs(seed, count, stream), make([][]uint32, count)
	}
	for range count {
		e.cells = append(e.cells, make([]float64, 2*length))
	}
	return e, nil
}

// Add adds x to an entry. A symmetric sketch treats all permutations of the indices alike, so
// one call with their total can replace a call for each.
func (e *Entries) Add(i, j, k int, x float64) {
	if uint(i|j|k) >= 1<<31 {
		panic(mat.ErrIndexOutOfRange)
	}
	e.dims = [3]int{max(e.dims[0], i+1), max(e.dims[1], j+1), max(e.dims[2], k+1)}
	e.pending = append(e.pending, entry{[3]int32{int32(i), int32(j), int32(k)}, x})
	if len(e.pending) == pendingEntries {
		e.flush()
	}
}

func (e *Entries) flush() {
	e.workers.For(len(e.cells), 1, func(_, m, _ int) {
		for mode, dim := range e.dims {
			for i := len(e.codes[mode][m]); i < dim; i++ {
				cell, sign := e.hashPairs[mode][m].at(i, e.length)
				e.codes[mode][m] = append(e.codes[mode][m], uint32(sign<<30|cell))
			}
		}
		a, b, c, cells, mask, signs := e.codes[0][m], e.codes[1][m], e.codes[2][m], e.cells[m], uint32(e.length-1), [2]float64{1, -1}
		for i := range e.pending {
			x := &e.pending[i]
			code := a[x.index[0]] + b[x.index[1]] + c[x.index[2]]
			// The low bit of the exponent selects the real or imaginary part, and the high bit negates it.
			cells[code&mask<<1|code>>30&1] += signs[code>>31] * x.value
		}
	})
	e.pending = e.pending[:0]
}

func (e *Entries) addTo(s *spectra, symmetric bool, dims [3]int, seed uint64) {
	t := s.layout
	if e.symmetric != symmetric || e.seed != seed || len(e.cells) != t.count || e.length < t.length ||
		e.dims[0] > dims[0] || e.dims[1] > dims[1] || e.dims[2] > dims[2] {
		panic(mat.ErrShape)
	}
	e.flush()
	all := make([]complex128, t.count*t.length)
	for m, cells := range e.cells {
		for at := range e.length {
			all[m*t.length+at%t.length] += complex(cells[2*at], cells[2*at+1])
		}
	}
	t.eachSketch(all, (*fourier.CmplxFFT).Coefficients)
	s.addSpectrum(all)
}

// AddEntries adds the symmetric part of e's tensor: each entry averaged over the permutations
// of its indices.
func (s *Symmetric) AddEntries(e *Entries) {
	dim := s.plan.shape.Dim
	e.addTo(&s.spectra, true, [3]int{dim, dim, dim}, s.plan.shape.Seed)
}

// AddEntries adds e's tensor.
func (a *Asymmetric) AddEntries(e *Entries) { e.addTo(&a.spectra, false, a.shape.Dims, a.shape.Seed) }
