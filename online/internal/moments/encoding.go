package moments

import (
	"math"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/sketch"
)

// Encode writes the basis.
func (b *Basis) Encode(w *wire.Writer) {
	shape := b.plan.Shape()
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
func DecodeBasis(r *wire.Reader, workers int) *Basis {
	shape := sketch.Shape{Dim: r.Int(2 * MaxTopics), Count: r.Int(1 << 20), Length: r.Int(1 << 30), Seed: r.Uint()}
	b := &Basis{topics: r.Int(MaxTopics), wordLimit: r.Int(math.MaxInt32), documents: r.Uint()}
	b.vocabulary, b.boilerplate = corpus.DecodeVocabulary(r), corpus.DecodeBoilerplate(r)
	r.Fail(shape.Check())
	// Before anything large is allocated, the input must be long enough for the projection and the sums.
	const bytesPerEntry, bytesPerCell = 4 + 8, 16
	if !r.Holds(b.vocabulary.Len(), bytesPerEntry*shape.Dim) || !r.Holds(shape.Count*shape.Length, bytesPerCell) {
		return nil
	}
	b.projection = matrix.DecodeDense(r, b.vocabulary.Len(), shape.Dim)
	plan, err := sketch.NewPlan(shape, workers)
	if err != nil {
		r.Fail(err)
		return nil
	}
	b.plan = plan
	return b
}

// Encode writes the sums, which must not be exact, without their basis.
func (s *Sums) Encode(w *wire.Writer) {
	w.Float64s(s.weight)
	w.Float64s(s.first...)
	w.Float64s(s.second.RawMatrix().Data...)
	w.Complex128s(s.third.(sketchedThird).Spectrum())
	if w.Bool(s.correction != nil) {
		w.Float64s(s.pending)
		s.correction.Encode(w)
	}
}

// DecodeSums reads what [Sums.Encode] wrote. The first format had no pending correction.
func DecodeSums(r *wire.Reader, b *Basis, hasCorrection bool) *Sums {
	s, shape := NewSums(b), b.plan.Shape()
	s.weight = r.Float64()
	r.Float64s(s.first)
	r.Float64s(s.second.RawMatrix().Data)
	if spectrum := r.Complex128s(shape.Count * shape.Length); spectrum != nil {
		s.third.(sketchedThird).SetSpectrum(spectrum)
	}
	s.correction = nil
	if hasCorrection && r.Bool() {
		s.pending, s.correction = r.Float64(), matrix.DecodeDense(r, b.projection.Rows, b.Dimensions())
	}
	return s
}
