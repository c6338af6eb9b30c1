package online

import (
	"math"

	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	// A delta samples so many of its documents evenly, to tell what is recent.
	recentDocuments = 2000
	// A delta's sums are rescaled when its weights have doubled so often.
	rescaleAfter = 8
)

// Basis is what a [Folder] needs to know of its engine.
type Basis struct {
	frame *frame
	floor float64 // of the engine's sample
	guide *guide
}

// Delta is what a [Folder] has summed between two cuts.
type Delta struct {
	start     uint64 // documents before it
	startAge  float64
	clock     clock   // at its end
	inherited float64 // the floor that its sample began with
	sample    sample
	recent    sample

	sums *sums   // nil before the first document, and while there is no basis
	unit float64 // the age at which a document weighs one in sums
}

// Documents returns how many documents d holds.
func (d *Delta) Documents() int { return int(d.clock.seen - d.start) }

// refold makes d's sums relative to a frame. If they were not, its sample stands in for its documents.
func (d *Delta) refold(f *folding, fr *frame) {
	if fr != nil && d.Documents() > 0 && (d.sums == nil || d.sums.frame != fr) {
		d.unit = d.clock.age
		d.sums = f.foldSample(fr, &d.sample, d.unit)
	}
}

// Folder folds documents into a [Delta].
type Folder struct {
	options Options
	basis   Basis
	delta   *Delta

	folding folding
	docs    []passage
	weights []float64
}

// NewFolder returns a folder that goes on from the last delta merged.
func (e *Engine) NewFolder() *Folder {
	f := &Folder{options: e.options, basis: e.Basis(), folding: folding{workers: e.options.workers()}}
	f.begin(e.clock)
	return f
}

func (f *Folder) begin(c clock) {
	f.delta = &Delta{
		start: c.seen, startAge: c.age, inherited: f.basis.floor, clock: c, unit: c.age,
		sample: sample{size: f.options.Sample, floor: f.basis.floor}, recent: sample{size: recentDocuments},
	}
}

// Fold adds documents, and keeps no reference to them. Thousands at a time go fastest.
func (f *Folder) Fold(docs []Document) {
	d := f.delta
	f.docs, f.weights = matrix.Sized(f.docs, len(docs))[:0], f.weights[:0]
	for i := range docs {
		number := d.clock.seen
		d.clock.tick(f.options.HalfLife, docs[i].Time)
		if d.clock.age > d.unit+rescaleAfter {
			f.flush()
			if d.sums != nil {
				d.sums.scale(math.Exp2(d.unit - d.clock.age))
			}
			d.unit = d.clock.age
		}
		f.docs, f.weights = append(f.docs, passage{docs[i].packed, docs[i].Prose}), append(f.weights, math.Exp2(d.clock.age-d.unit))

		draw := luck(f.options.Seed, number)
		one := kept{number: number, born: d.clock.age, key: d.clock.age + draw}
		if d.sample.wants(one.key) {
			one.passage = docs[i].head()
			d.sample.add(one)
		}
		if d.recent.wants(draw) {
			if one.packed == nil {
				one.passage = docs[i].head()
			}
			d.recent.add(kept{passage: one.passage, number: number, key: draw})
		}
	}
	f.flush()
}

func (f *Folder) flush() {
	if fr := f.basis.frame; fr != nil && len(f.docs) > 0 {
		if f.delta.sums == nil {
			f.delta.sums = newSums(fr)
		}
		g := f.basis.guide
		if f.delta.Documents()-len(f.docs) >= f.options.Sample {
			g = nil // a flood of documents needs speed, and has given evidence enough
		}
		f.folding.fold(f.delta.sums, f.docs, f.weights, g)
	}
	clear(f.docs)
	f.docs, f.weights = f.docs[:0], f.weights[:0]
}

// Cut returns what has been folded since the last cut, and starts afresh. It copies nothing.
func (f *Folder) Cut() *Delta {
	d := f.delta
	f.begin(d.clock)
	return d
}

// Follow has the folder use the engine's present basis.
func (f *Folder) Follow(b Basis) {
	f.basis = b
	f.delta.refold(&f.folding, b.frame)
}

// Waiting says that the stream has outgrown its first, makeshift basis. To have
// every document folded, and not only sampled, stop folding until a delta has
// been cut and merged, the engine has adapted, and the folder follows it.
func (f *Folder) Waiting() bool {
	return !f.options.mature(f.basis.frame) && f.delta.Documents() >= f.options.Sample*3/4
}
