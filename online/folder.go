package online

import (
	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/moments"
	"github.com/streamd/streamd/online/internal/refine"
)

// A delta's sums are rescaled once their unit weighs under rescaleBelow.
// Rescaling costs a pass over them, and keeps the weights well within float32's range.
const rescaleBelow = 1.0 / 256

// Basis is what a [Folder] needs to know of its engine.
type Basis struct {
	whitening *moments.Basis // nil until there is one
	horizon   *corpus.Horizon
	topics    *refine.OnlineTopics // nil while online EM does not run
}

// Delta is what a [Folder] has gathered between two cuts.
type Delta struct{ parts codec.Delta }

func newDelta(s *corpus.Segment) *Delta { return &Delta{codec.Delta{Segment: s}} }

// Documents returns how many documents d holds.
func (d *Delta) Documents() int { return d.parts.Segment.Documents() }

// refold puts d's sums in the given basis. If they were in another, d's sample stands in for its documents.
func (d *Delta) refold(a *moments.Accumulator, b *moments.Basis) {
	p := &d.parts
	if b != nil && d.Documents() > 0 && (p.Sums == nil || p.Sums.Basis() != b) {
		texts, weights := p.Segment.Sample()
		p.Sums, p.Stats, p.Unit = a.Sum(b, texts, weights), nil, p.Segment.Now()
	}
}

// scale multiplies the weight of every document in the sums by c.
func (d *Delta) scale(c float64) {
	if p := &d.parts; p.Sums != nil {
		p.Sums.Scale(c)
		p.Stats.Scale(c)
	}
}

// Folder folds documents into a [Delta].
type Folder struct {
	options Options
	basis   Basis
	delta   *Delta

	accumulator *moments.Accumulator
	onlineEM    *refine.OnlineEM
	texts       []corpus.Text // of the batch
	times       []corpus.Millis
	weights     []float64
	sources     []corpus.Source
}

// NewFolder returns a folder that goes on from the last delta merged.
func (e *Engine) NewFolder() *Folder {
	return &Folder{
		options: e.options, basis: e.Basis(), delta: newDelta(e.stream.NewSegment()),
		accumulator: moments.NewAccumulator(e.options.workers()), onlineEM: refine.NewOnlineEM(e.options.workers()),
	}
}

// Fold adds documents, and keeps no reference to them. Thousands at a time go fastest.
func (f *Folder) Fold(docs []Document) {
	f.texts, f.times, f.weights = matrix.Sized(f.texts, len(docs)), matrix.Sized(f.times, len(docs)), matrix.Sized(f.weights, len(docs))
	for i := range docs {
		f.texts[i], f.times[i] = docs[i].text(), corpus.MillisOf(docs[i].Time)
	}
	if x := f.options.Examples; x != ExamplesOff {
		f.sources = matrix.Sized(f.sources, len(docs))
		for i := range docs {
			f.sources[i] = x.source(&docs[i])
			if len(f.sources[i].ID) > 0 {
				f.texts[i] = f.texts[i].From(&f.sources[i])
			}
		}
	}
	f.delta.parts.Segment.Add(f.texts, f.times, f.weights)
	// Without a basis, the documents are only in the delta's sample.
	if f.basis.whitening != nil && len(docs) > 0 {
		f.accumulate()
	}
	clear(f.texts)
	clear(f.sources)
}

// accumulate adds the batch to the delta's sums.
func (f *Folder) accumulate() {
	p := &f.delta.parts
	if p.Sums == nil {
		p.Sums, p.Unit = moments.NewSums(f.basis.whitening), p.Segment.Now()
	}
	if unit := p.Segment.Weight(p.Unit); unit < rescaleBelow {
		f.delta.scale(unit)
		p.Unit = p.Segment.Now()
	} else {
		floats.Scale(1/unit, f.weights)
	}
	// Online EM sees only the first documents of a large delta, so that a backlog is read at full speed.
	var observer moments.Observer
	if f.basis.topics != nil && f.delta.Documents()-len(f.texts) < f.options.Sample {
		p.Stats, observer = f.onlineEM.Begin(f.basis.topics, p.Stats), f.onlineEM
	}
	f.accumulator.Fold(p.Sums, f.texts, f.weights, observer)
}

// Cut returns what has been folded since the last cut, and starts afresh. It copies nothing.
func (f *Folder) Cut() *Delta {
	d := f.delta
	f.delta = newDelta(d.parts.Segment.Next())
	return d
}

// Follow has the folder use the engine's present basis.
func (f *Folder) Follow(b Basis) {
	f.basis = b
	f.delta.parts.Segment.Follow(b.horizon)
	f.delta.refold(f.accumulator, b.whitening)
}

// Waiting says that the stream has outgrown its first, provisional basis. To have
// every document folded, and not only sampled, stop folding until a delta has
// been cut and merged, the engine has adapted, and the folder follows it.
func (f *Folder) Waiting() bool {
	return !f.options.moments().Mature(f.basis.whitening) && f.delta.Documents() >= int(nearlyFull*float64(f.options.Sample))
}
