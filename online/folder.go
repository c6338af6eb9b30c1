package online

import (
	"math"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/moments"
	"github.com/streamd/streamd/online/internal/refine"
)

// rescaleAfter is how many half-lives may pass before a delta's sums are rescaled.
// Rescaling costs a pass over them, and keeps the weights well within float32's range.
const rescaleAfter = 8

// Basis is what a [Folder] needs to know of its engine.
type Basis struct {
	whitening *moments.Basis       // nil until there is one
	threshold float64              // of the engine's sample
	topics    *refine.OnlineTopics // nil while online EM does not run
}

// Delta is what a [Folder] has gathered between two cuts.
type Delta struct{ parts codec.Delta }

func newDelta(s *corpus.Segment) *Delta { return &Delta{codec.Delta{Segment: s, Age: s.Age()}} }

// Documents returns how many documents d holds.
func (d *Delta) Documents() int { return d.parts.Segment.Documents() }

// refold puts d's sums in the given basis. If they were in another, d's sample stands in for its documents.
func (d *Delta) refold(a *moments.Accumulator, b *moments.Basis) {
	p := &d.parts
	if b != nil && d.Documents() > 0 && (p.Sums == nil || p.Sums.Basis() != b) {
		texts, weights := p.Segment.Sample()
		p.Sums, p.Stats, p.Age = a.Sum(b, texts, weights), nil, p.Segment.Age()
	}
}

// rescale makes a document of the given age weigh one.
func (d *Delta) rescale(age float64) {
	p := &d.parts
	if p.Sums != nil {
		p.Sums.Scale(math.Exp2(p.Age - age))
		p.Stats.Scale(math.Exp2(p.Age - age))
	}
	p.Age = age
}

// Folder folds documents into a [Delta].
type Folder struct {
	options Options
	basis   Basis
	delta   *Delta

	accumulator *moments.Accumulator
	onlineEM    *refine.OnlineEM
	texts       []corpus.Text // that have been weighed, and wait to be folded
	weights     []float64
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
	p := &f.delta.parts
	f.texts, f.weights = matrix.Sized(f.texts, len(docs))[:0], f.weights[:0]
	for i := range docs {
		text := docs[i].text()
		logWeight := p.Segment.Add(text, docs[i].Time)
		if logWeight > p.Age+rescaleAfter {
			f.flush()
			f.delta.rescale(logWeight)
		}
		f.texts, f.weights = append(f.texts, text), append(f.weights, math.Exp2(logWeight-p.Age))
	}
	f.flush()
}

// flush folds the waiting texts. Without a basis they are only in the delta's sample.
func (f *Folder) flush() {
	if p := &f.delta.parts; f.basis.whitening != nil && len(f.texts) > 0 {
		if p.Sums == nil {
			p.Sums = moments.NewSums(f.basis.whitening)
		}
		// Online EM sees only the first documents of a large delta, so that a backlog is read at full speed.
		var observer moments.Observer
		if f.basis.topics != nil && f.delta.Documents()-len(f.texts) < f.options.Sample {
			p.Stats, observer = f.onlineEM.Begin(f.basis.topics, p.Stats), f.onlineEM
		}
		f.accumulator.Fold(p.Sums, f.texts, f.weights, observer)
	}
	clear(f.texts)
	f.texts, f.weights = f.texts[:0], f.weights[:0]
}

// Cut returns what has been folded since the last cut, and starts afresh. It copies nothing.
func (f *Folder) Cut() *Delta {
	d := f.delta
	f.delta = newDelta(d.parts.Segment.Next(f.basis.threshold))
	return d
}

// Follow has the folder use the engine's present basis.
func (f *Folder) Follow(b Basis) {
	f.basis = b
	f.delta.refold(f.accumulator, b.whitening)
}

// Waiting says that the stream has outgrown its first, provisional basis. To have
// every document folded, and not only sampled, stop folding until a delta has
// been cut and merged, the engine has adapted, and the folder follows it.
func (f *Folder) Waiting() bool {
	return !f.options.moments().Mature(f.basis.whitening) && float64(f.delta.Documents()) >= math.Floor(nearlyFull*float64(f.options.Sample))
}
