package codec

import (
	"math"
	"time"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
)

// Options is the options that an engine was saved with.
type Options struct {
	Topics, Sketches, SketchLength, Vocabulary, Sample int

	HalfLife corpus.HalfLife
	Seed     uint64
	Method   Method
}

// Method is the options that say how to solve. The zero value stands for the defaults, and is not written.
type Method struct {
	Alpha0                 float64
	Solver, Refine, Sweeps int
}

func (o *Options) sizes() []*int {
	return []*int{&o.Topics, &o.Sketches, &o.SketchLength, &o.Vocabulary, &o.Sample}
}

func (o *Options) encode(w *wire.Writer) {
	for _, size := range o.sizes() {
		w.Int(*size)
	}
	w.Int(o.HalfLife.Documents)
	w.Uint(uint64(o.HalfLife.Time))
	w.Uint(o.Seed)
}

func decodeOptions(r *wire.Reader) (o Options) {
	for _, size := range o.sizes() {
		*size = r.Int(math.MaxInt32)
	}
	o.HalfLife.Documents, o.HalfLife.Time, o.Seed = r.Int(math.MaxInt), time.Duration(r.Uint()), r.Uint()
	return o
}

func (m Method) encode(w *wire.Writer) {
	w.Float64s(m.Alpha0)
	w.Int(m.Solver)
	w.Int(m.Refine)
	w.Int(m.Sweeps)
}

func decodeMethod(r *wire.Reader) Method {
	return Method{r.Float64(), r.Int(math.MaxInt32), r.Int(math.MaxInt32), r.Int(math.MaxInt32)}
}
