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

	// These are zero before recordTimeVersion.
	Alpha0, AlertThreshold float64
	Solver, Refine, Sweeps int
	Examples               int
	AutoTopics             bool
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
	w.Float64s(o.Alpha0)
	w.Int(o.Solver)
	w.Int(o.Refine)
	w.Int(o.Sweeps)
	w.Float64s(o.AlertThreshold)
	w.Int(o.Examples)
	w.Bool(o.AutoTopics)
}

func decodeOptions(r *wire.Reader, v uint64) (o Options) {
	for _, size := range o.sizes() {
		*size = r.Int(math.MaxInt32)
	}
	o.HalfLife.Documents, o.HalfLife.Time, o.Seed = r.Int(math.MaxInt), time.Duration(r.Uint()), r.Uint()
	r.Check(o.HalfLife.Time >= 0, "the half-life is negative")
	if v >= recordTimeVersion {
		o.Alpha0, o.Solver, o.Refine, o.Sweeps = r.Float64(), r.Int(math.MaxInt32), r.Int(math.MaxInt32), r.Int(math.MaxInt32)
		o.AlertThreshold, o.Examples, o.AutoTopics = r.Float64(), r.Int(math.MaxInt32), r.Bool()
	}
	return o
}
