package moments

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/sketch"
	"github.com/streamd/streamd/sketch/cp"
)

// Encode writes the basis.
func (b *Basis) Encode(w *wire.Writer) {
	shape := b.shape()
	w.Int(len(b.blocks))
	w.Int(shape.Dim)
	w.Int(shape.Count)
	w.Int(shape.Length)
	w.Uint(shape.Seed)
	w.Int(b.topics)
	w.Int(b.wordLimit)
	w.Uint(b.documents)
	b.vocabulary.Encode(w)
	b.boilerplate.Encode(w)
	b.projection.Encode(w)
}

// DecodeBasis reads what [Basis.Encode] wrote, which sums must follow. It returns nil if r has failed.
// The first formats had one block.
func DecodeBasis(r *wire.Reader, workers par.Workers, hasBlocks bool) *Basis {
	blocks := 1
	if hasBlocks {
		blocks = r.Int(2 * MaxTopics)
	}
	shape := sketch.Shape{Dim: r.Int(2 * MaxTopics), Count: r.Int(1 << 20), Length: r.Int(1 << 30), Seed: r.Uint()}
	b := &Basis{topics: r.Int(MaxTopics), wordLimit: r.Int(math.MaxInt32), documents: r.Uint(), workers: workers}
	b.vocabulary, b.boilerplate = corpus.DecodeVocabulary(r), corpus.DecodeBoilerplate(r)
	r.Fail(sketch.Shape{Dim: 1, Count: shape.Count, Length: shape.Length}.Check())
	r.Check(blocks >= 1 && blocks <= shape.Dim, "the blocks do not fit the basis")
	// Before anything large is allocated, the input must be long enough for the projection and the sums.
	const bytesPerEntry, bytesPerCell = 4 + 8, 16
	if !r.Holds(b.vocabulary.Len(), bytesPerEntry*shape.Dim) || !r.Holds(shape.Count*shape.Length, blocks*bytesPerCell) {
		return nil
	}
	b.projection = matrix.DecodeDense(r, b.vocabulary.Len(), shape.Dim)
	var err error
	b.blocks, err = newBlocks(shape, blocks, workers)
	if err != nil {
		r.Fail(err)
		return nil
	}
	return b
}

// Encode writes the sums, which must not be exact, without their basis.
func (s *Sums) Encode(w *wire.Writer) {
	w.Float64s(s.weight)
	w.Float64s(s.first...)
	w.Float64s(s.second.RawMatrix().Data...)
	for _, t := range s.third {
		w.Complex128s(t.(sketchedThird).Spectrum())
	}
	if w.Bool(s.correction != nil) {
		w.Float64s(s.pending)
		s.correction.Encode(w)
	}
}

// DecodeSums reads what [Sums.Encode] wrote. The first format had no pending correction.
func DecodeSums(r *wire.Reader, b *Basis, hasCorrection bool) *Sums {
	s, shape := NewSums(b), b.shape()
	s.weight = r.Float64()
	r.Float64s(s.first)
	r.Float64s(s.second.RawMatrix().Data)
	for _, t := range s.third {
		if spectrum := r.Complex128s(shape.Count * shape.Length); spectrum != nil {
			t.(sketchedThird).SetSpectrum(spectrum)
		}
	}
	s.correction = nil
	if hasCorrection && r.Bool() {
		s.pending, s.correction = r.Float64(), matrix.DecodeDense(r, b.projection.Rows, b.Dimensions())
	}
	return s
}

// EncodeWarmStart writes the warm start of each block. There must be sums.
func (s State) EncodeWarmStart(w *wire.Writer) {
	for _, warm := range s.WarmStart {
		if w.Bool(warm != nil) {
			w.Int(len(warm.Values))
			w.Float64s(warm.Values...)
			w.Float64s(warm.Factors[0].RawMatrix().Data...)
		}
	}
}

// DecodeWarmStart reads what [State.EncodeWarmStart] wrote.
func DecodeWarmStart(r *wire.Reader, b *Basis) []*cp.Terms {
	starts := make([]*cp.Terms, len(b.blocks))
	for i, block := range b.blocks {
		if !r.Bool() {
			continue
		}
		n := r.Len(8 * (block.size() + 1))
		if !r.Check(n > 0 && n <= block.size(), "the warm start does not fit the basis") {
			break
		}
		starts[i] = new(cp.Cubes(make([]float64, n), mat.NewDense(n, block.size(), nil)))
		r.Float64s(starts[i].Values)
		r.Float64s(starts[i].Factors[0].RawMatrix().Data)
	}
	return starts
}
