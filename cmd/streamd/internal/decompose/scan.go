package decompose

import (
	"cmp"
	"errors"
	"io"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/streamd/streamd/cmd/streamd/internal/tensorfile"
	"github.com/streamd/streamd/sketch"
)

const (
	// defaultCount is the number of sketches. More make the medians steadier, and cost time in proportion.
	defaultCount = 10
	// A length that is chosen automatically lies within these limits. Longer sketches have less
	// noise, and are slower to contract.
	minAutoLength, maxAutoLength = 1 << 11, 1 << 18
	// cellsPerUnknown is the least number of cells in a sketch for each number in the factors. It
	// trades noise against time within the limits above.
	cellsPerUnknown = 4
	// The held-out sketches have this count and length. They only estimate one norm, so they can be small.
	checkCount, checkLength = 3, 1 << 13
	// symmetryTolerance is the relative size of the asymmetric part below which a tensor counts as
	// symmetric. A higher value forgives more rounding, and may discard real asymmetry.
	symmetryTolerance = 1e-3
	// A tensor whose entries are all below zeroPeak counts as zero. This keeps the sum of squares
	// from underflowing.
	zeroPeak = 1e-100
)

// lengthFor chooses a sketch length for a shape and a rank: a power of two that grows with the
// number of unknowns.
func lengthFor(dims [3]int, rank int) int {
	return min(maxAutoLength, max(minAutoLength, 1<<bits.Len(uint(cellsPerUnknown*rank*(dims[0]+dims[1]+dims[2])))))
}

// scan adds a tensor's entries to every sketch that may be needed. Which solver runs may be
// known only after the last entry, and the file is read once.
type scan struct {
	Options
	shape, dims           [3]int // of the tensor, and of its kept slices
	kept                  keptSlices
	symmetric, asymmetric *sketch.Entries // either may be nil
	check                 *sketch.Entries // held out from the solver, to estimate the residual
	kinds, readLength     int             // how many of the first two there are, and their length
	// upperOnly is set if the symmetric sketch will be used only for a symmetric tensor. The
	// entries with i ≤ j ≤ k, about a sixth of all, are then enough.
	upperOnly bool

	// These fields test for symmetry. The tensor is contracted with three random vectors, once in
	// their order and twice with a pair swapped. The three sums agree only if it is symmetric.
	rng           *rand.Rand
	probes        [][3]float64
	sums          [3]float64
	squares, peak float64
}

func newScan(o Options, shape [3]int) *scan {
	o.Count = cmp.Or(o.Count, defaultCount)
	o.MaxMemory = cmp.Or(o.MaxMemory, availableMemory())
	return &scan{Options: o, shape: shape, dims: shape, rng: rand.New(rand.NewPCG(o.Seed, 3)), upperOnly: o.Method == Auto}
}

// begin allocates the sketches. The shape is final if the file has a header, or has been held whole.
func (s *scan) begin(final bool) (err error) {
	o := s.Options
	symmetric, asymmetric := o.Method != ALS && o.Method != PlainALS && (!final || cubical(s.shape)), o.Method != Power && o.Method != Residual
	s.kinds = 1
	if symmetric && asymmetric {
		s.kinds = 2
	}
	s.readLength = cmp.Or(o.Length, maxAutoLength) // a sketch can be shortened once the size is known
	if final {
		s.readLength = cmp.Or(o.Length, lengthFor(s.dims, o.Rank))
	}
	if _, err := s.chooseLength(); err != nil {
		return err
	}
	if symmetric {
		s.symmetric, err = sketch.NewEntries(true, s.Count, s.readLength, o.Seed, o.Workers)
		if err != nil {
			return err
		}
	}
	if asymmetric {
		s.asymmetric, err = sketch.NewEntries(false, s.Count, s.readLength, o.Seed, o.Workers)
		if err != nil {
			return err
		}
	}
	s.check, err = sketch.NewEntries(false, checkCount, checkLength, ^o.Seed, o.Workers)
	return err
}

func cubical(dims [3]int) bool { return dims[0] == dims[1] && dims[1] == dims[2] }

// stoppableReader fails once it has been given an error.
type stoppableReader struct {
	io.Reader
	err error
}

func (r *stoppableReader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	return r.Reader.Read(p)
}

// read adds the entries of a file. It stops the file's source once an index needs too much memory.
func (s *scan) read(f *tensorfile.File, source *stoppableReader) error {
	var held []entry
	if s.shape[0] > 0 {
		if err := s.begin(true); err != nil {
			return err
		}
	}
	err := f.Each(func(i, j, k int, x float64) {
		begun := s.check != nil
		if source.err == nil && (i >= s.shape[0] || j >= s.shape[1] || k >= s.shape[2]) {
			s.shape = [3]int{max(s.shape[0], i+1), max(s.shape[1], j+1), max(s.shape[2], k+1)}
			s.dims = s.shape
			if begun {
				_, source.err = s.chooseLength()
			}
		}
		switch {
		case source.err != nil || x == 0:
		case begun:
			s.add(i, j, k, x)
		default:
			held = append(held, entry{[3]int32{int32(i), int32(j), int32(k)}, x})
			if len(held) == heldEntries {
				source.err, held = s.beginWith(held, false), nil
			}
		}
	})
	err = cmp.Or(source.err, err)
	if err == nil && held != nil {
		s.kept = chooseSlices(held, s.shape, s.Rank)
		s.dims = s.kept.dims(s.shape)
		err = s.beginWith(held, true)
	}
	if err == nil && s.peak < zeroPeak {
		return errors.New("the tensor has no entry that is not zero")
	}
	return err
}

// beginWith is begin, and adds the entries that have been held.
func (s *scan) beginWith(held []entry, final bool) error {
	if err := s.begin(final); err != nil {
		return err
	}
	for _, e := range held {
		at := s.kept.renumber(e)
		s.add(at[0], at[1], at[2], e.value)
	}
	return nil
}

func (s *scan) add(i, j, k int, x float64) {
	s.squares, s.peak = s.squares+x*x, max(s.peak, math.Abs(x))
	s.check.Add(i, j, k, x)
	if s.asymmetric != nil {
		s.asymmetric.Add(i, j, k, x)
	}
	if s.symmetric == nil {
		return
	}
	for len(s.probes) <= max(i, j, k) {
		s.probes = append(s.probes, [3]float64{s.rng.NormFloat64(), s.rng.NormFloat64(), s.rng.NormFloat64()})
	}
	a, b, c := &s.probes[i], &s.probes[j], &s.probes[k]
	s.sums[0], s.sums[1], s.sums[2] = s.sums[0]+x*a[0]*b[1]*c[2], s.sums[1]+x*a[1]*b[0]*c[2], s.sums[2]+x*a[0]*b[2]*c[1]
	switch {
	case !s.upperOnly || i == j && j == k:
		s.symmetric.Add(i, j, k, x)
	case i > j || j > k:
	case i == j || j == k:
		s.symmetric.Add(i, j, k, 3*x)
	default:
		s.symmetric.Add(i, j, k, 6*x)
	}
}

func (s *scan) isSymmetric() bool {
	return s.symmetric != nil && cubical(s.shape) && slices.Max(s.sums[:])-slices.Min(s.sums[:]) < symmetryTolerance*math.Sqrt(s.squares)
}

// newSymmetric returns the symmetric sketch. Like newAsymmetric, it scales the tensor to about
// unit norm, which keeps the transforms within the range of float32.
func (s *scan) newSymmetric() (*sketch.Symmetric, error) {
	plan, err := sketch.NewPlan(sketch.Shape{Dim: s.dims[0], Count: s.Count, Length: s.Length, Seed: s.Seed}, s.Workers)
	if err != nil {
		return nil, err
	}
	out := plan.NewSymmetric()
	out.AddEntries(s.symmetric)
	out.Scale(1 / math.Sqrt(s.squares))
	return out, nil
}

func (s *scan) newAsymmetric(entries *sketch.Entries, count, length int, seed uint64) (*sketch.Asymmetric, error) {
	out, err := sketch.NewAsymmetric(sketch.AsymmetricShape{Dims: s.dims, Count: count, Length: length, Seed: seed}, s.Workers)
	if err != nil {
		return nil, err
	}
	out.AddEntries(entries)
	out.Scale(1 / math.Sqrt(s.squares))
	return out, nil
}
