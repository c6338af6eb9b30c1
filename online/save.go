package online

import (
	"io"
	"maps"
	"slices"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/internal/num/matrix"
)

// stateVersion numbers the layout that Save writes. docs/snapshots.md describes it.
const stateVersion = 2

// Save writes all of the engine's state, for [Load].
func (e *Engine) Save(dst io.Writer) error {
	if e.options.Exact {
		return errExact
	}
	w := wire.NewWriter(dst)
	w.Int(stateVersion)
	saveOptions(w, e.options)
	saveClock(w, e.clock)
	saveSample(w, &e.sample)
	saveDocs(w, e.recent)
	w.Uint(e.rebases)
	w.Bool(e.changing)
	if w.Bool(e.sums != nil) {
		saveFrame(w, e.sums.frame)
		saveSums(w, e.sums)
		saveDocs(w, e.witness)
		if w.Bool(e.warm != nil) {
			w.Int(len(e.warm.Values))
			w.Float64s(e.warm.Values...)
			w.Float64s(e.warm.Factors[0].RawMatrix().Data...)
		}
	}
	w.Int(e.roster.nextID)
	saveThemes(w, e.roster.live)
	saveThemes(w, e.roster.retired)
	if w.Bool(e.model != nil) {
		saveModel(w, e.model)
	}
	return w.Flush()
}

func (o *Options) numbers() []*int {
	return []*int{&o.Topics, &o.Sketches, &o.SketchLength, &o.Vocabulary, &o.Sample}
}

func saveOptions(w *wire.Writer, o Options) {
	for _, field := range o.numbers() {
		w.Int(*field)
	}
	w.Int(o.HalfLife.Documents)
	w.Uint(uint64(o.HalfLife.Time))
	w.Uint(o.Seed)
}

func saveClock(w *wire.Writer, c clock) {
	w.Float64s(c.age)
	w.Uint(c.seen)
	for _, t := range c.last {
		w.Uint(uint64(t))
	}
	w.Uint(uint64(c.latest))
	w.Uint(c.behind)
}

func saveSample(w *wire.Writer, s *sample) {
	w.Float64s(s.floor)
	saveDocs(w, s.docs)
}

func saveDocs(w *wire.Writer, docs []kept) {
	w.Int(len(docs))
	for _, d := range docs {
		w.Uint(d.number)
		w.Float64s(d.born, d.key)
		w.Bool(d.prose)
		w.Bytes(d.packed)
	}
}

func saveStrings(w *wire.Writer, words []string) {
	w.Int(len(words))
	for _, word := range words {
		w.String(word)
	}
}

func saveFrame(w *wire.Writer, f *frame) {
	shape := f.plan.Shape()
	w.Int(shape.Dim)
	w.Int(shape.Count)
	w.Int(shape.Length)
	w.Uint(shape.Seed)
	w.Int(f.topics)
	w.Int(f.wordLimit)
	w.Uint(f.seen)
	saveStrings(w, f.words)
	w.Int(len(f.boilerplate.runs))
	for _, hash := range slices.Sorted(maps.Keys(f.boilerplate.runs)) {
		w.Uint(hash)
		w.Bool(f.boilerplate.runs[hash])
	}
	saveRows(w, f.basis)
}

func saveSums(w *wire.Writer, s *sums) {
	w.Float64s(s.weight)
	w.Float64s(s.first...)
	w.Float64s(s.second.RawMatrix().Data...)
	w.Complex128s(s.third.(sketchedThird).Spectrum())
	if w.Bool(s.own != nil) {
		w.Float64s(s.unsettled)
		saveRows(w, s.own)
	}
	if v := s.evidence; w.Bool(v != nil) {
		w.Float64s(v.documents)
		w.Int(v.nextKey)
		w.Int(len(v.keys))
		for _, key := range v.keys {
			w.Int(key)
		}
		saveRows(w, v.counts)
	}
}

func saveRows(w *wire.Writer, m *matrix.Dense) {
	for i := range m.Rows {
		w.Float32s(m.Row(i)...)
	}
}

func saveThemes(w *wire.Writer, themes []theme) {
	w.Int(len(themes))
	for _, th := range themes {
		w.Int(th.id)
		w.Bool(th.surging)
		w.Int(len(th.portrait))
		for _, word := range th.portrait {
			w.String(word.Word)
			w.Float32s(word.P)
		}
	}
}

func saveModel(w *wire.Writer, m *Model) {
	w.Float64s(m.Residual)
	w.Int(m.Iterations)
	w.Int(len(m.Topics))
	// A word is spelled out where it first occurs, and numbered from there on.
	numbers := map[string]int{}
	for _, t := range m.Topics {
		w.Int(t.ID)
		w.String(t.Label)
		w.Float64s(t.Share, t.RecentShare, t.Moved)
		w.Int(len(t.Words))
		for _, word := range t.Words {
			n, known := numbers[word.Word]
			if w.Int(n); !known {
				numbers[word.Word] = len(numbers) + 1
				w.String(word.Word)
			}
			w.Float32s(word.P)
		}
	}
}
