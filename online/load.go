package online

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/sketch"
	"github.com/streamd/streamd/sketch/cp"
)

// Load returns the engine that [Engine.Save] wrote. Where the options differ
// from those that it had, its next solve carries the model over to them.
// With no Topics, the options are those that it had, but for Workers.
// Whatever data holds, Load allocates only in proportion to its length.
func Load(data []byte, o Options) (*Engine, error) {
	r := wire.NewReader(data)
	version := r.Uint()
	r.Check(version >= 1 && version <= stateVersion, "the state is of an unknown version")
	if saved := loadOptions(r); o.Topics == 0 {
		if saved.Workers = o.Workers; r.Err() != nil {
			return nil, fmt.Errorf("online: state %w", r.Err())
		}
		o = saved
	}
	e, err := New(o)
	if err != nil {
		return nil, err
	}
	e.clock = loadClock(r)
	loadSample(r, &e.sample, e.clock)
	e.recent = loadDocs(r, e.clock)
	e.rebases, e.changing = r.Uint(), r.Bool()
	if r.Bool() {
		if f := loadFrame(r, o.Workers); f != nil {
			e.sums, e.witness = loadSums(r, f, version), loadDocs(r, e.clock)
			if r.Bool() {
				e.warm = loadWarm(r, f.basis.Cols)
			}
		}
	}
	e.roster.nextID = r.Int(math.MaxInt32)
	e.roster.live, e.roster.retired = loadThemes(r, e.roster.nextID), loadThemes(r, e.roster.nextID)
	if r.Bool() {
		e.model = loadModel(r)
	}
	if err := r.Close(); err != nil {
		return nil, fmt.Errorf("online: state %w", err)
	}
	e.sample.trim()
	return e, nil
}

func loadOptions(r *wire.Reader) (o Options) {
	for _, field := range o.numbers() {
		*field = r.Int(math.MaxInt32)
	}
	o.HalfLife.Documents, o.HalfLife.Time, o.Seed = r.Int(math.MaxInt), time.Duration(r.Uint()), r.Uint()
	return o
}

func loadClock(r *wire.Reader) clock {
	c := clock{age: r.Float64(), seen: r.Uint()}
	for i := range c.last {
		c.last[i] = int64(r.Uint())
	}
	c.latest, c.behind = int64(r.Uint()), r.Uint()
	return c
}

func loadSample(r *wire.Reader, s *sample, now clock) {
	s.floor = r.Float64()
	s.docs = loadDocs(r, now)
}

func loadDocs(r *wire.Reader, now clock) []kept {
	docs := make([]kept, r.Len(18))
	for i := range docs {
		d := kept{number: r.Uint(), born: r.Float64(), key: r.Float64(), passage: passage{prose: r.Bool(), packed: bytes.Clone(r.Bytes())}}
		r.Check(wellPacked(d.packed), "a document is malformed")
		r.Check(d.number < now.seen && d.born <= now.age && (i == 0 || d.number > docs[i-1].number), "a document is out of order")
		docs[i] = d
	}
	return docs
}

func loadStrings(r *wire.Reader) []string {
	words := make([]string, r.Len(2))
	for i := range words {
		words[i] = r.String()
	}
	return words
}

func loadFrame(r *wire.Reader, workers int) *frame {
	shape := sketch.Shape{Dim: r.Int(2 * MaxTopics), Count: r.Int(1 << 20), Length: r.Int(1 << 30), Seed: r.Uint()}
	f := &frame{topics: r.Int(MaxTopics), wordLimit: r.Int(math.MaxInt32), seen: r.Uint(), vocabulary: newVocabulary(loadStrings(r))}
	r.Check(len(f.words) > 0 && f.ids.Len() == len(f.words), "the basis has no words, or one twice")
	for range r.Len(2) {
		f.boilerplate.add(r.Uint(), r.Bool())
	}
	// The sums that follow are as large as the plan's tables.
	if r.Fail(shape.Check()); !r.Holds(len(f.words), 12*shape.Dim) || !r.Holds(shape.Count*shape.Length, 16) {
		return nil
	}
	f.basis = loadRows(r, len(f.words), shape.Dim)
	var err error
	if f.plan, err = sketch.NewPlan(shape, workers); err != nil {
		r.Fail(err)
		return nil
	}
	return f
}

func loadSums(r *wire.Reader, f *frame, version uint64) *sums {
	s, shape := newSums(f), f.plan.Shape()
	s.weight = r.Float64()
	r.Float64s(s.first)
	r.Float64s(s.second.RawMatrix().Data)
	if spectrum := r.Complex128s(shape.Count * shape.Length); spectrum != nil {
		s.third.(sketchedThird).SetSpectrum(spectrum)
	}
	if s.own, s.evidence = nil, nil; version < 2 {
		return s
	}
	if r.Bool() {
		s.unsettled, s.own = r.Float64(), loadRows(r, f.basis.Rows, f.basis.Cols)
	}
	if r.Bool() {
		s.evidence = loadEvidence(r, f)
	}
	return s
}

func loadEvidence(r *wire.Reader, f *frame) *evidence {
	v := &evidence{documents: r.Float64(), nextKey: r.Int(math.MaxInt / 2), keys: make([]int, r.Int(f.basis.Cols))}
	for j := range v.keys {
		v.keys[j] = r.Int(math.MaxInt / 2)
	}
	v.counts = loadRows(r, f.basis.Rows, len(v.keys))
	r.Check(len(v.keys) > 0 && v.documents >= 0 && slices.Min(v.counts.Data) >= 0, "the evidence is empty or negative")
	return v
}

func loadRows(r *wire.Reader, rows, cols int) *matrix.Dense {
	m := matrix.NewDense(rows, cols)
	for i := range rows {
		r.Float32s(m.Row(i))
	}
	return m
}

func loadWarm(r *wire.Reader, dim int) *cp.Terms {
	n := r.Len(8 * (dim + 1))
	if !r.Check(n > 0 && n <= dim, "the warm start does not fit the basis") {
		return nil
	}
	warm := cp.Cubes(make([]float64, n), mat.NewDense(n, dim, nil))
	r.Float64s(warm.Values)
	r.Float64s(warm.Factors[0].RawMatrix().Data)
	return &warm
}

func loadThemes(r *wire.Reader, nextID int) []theme {
	themes := make([]theme, r.Len(3))
	for i := range themes {
		th := theme{id: r.Int(nextID - 1), surging: r.Bool(), portrait: make([]Word, r.Len(6))}
		for j := range th.portrait {
			th.portrait[j] = loadWord(r, r.String())
		}
		themes[i] = th
	}
	return themes
}

func loadWord(r *wire.Reader, text string) Word {
	var p [1]float32
	r.Float32s(p[:])
	r.Check(p[0] >= 0 && p[0] <= 1, "a probability is out of range")
	return Word{text, p[0]}
}

func loadModel(r *wire.Reader) *Model {
	m := &Model{Residual: r.Float64(), Iterations: r.Int(math.MaxInt32), Topics: make([]Topic, r.Len(26))}
	var words []string
	for i := range m.Topics {
		t := Topic{ID: r.Int(math.MaxInt32), Label: r.String(), Share: r.Float64(), RecentShare: r.Float64(), Moved: r.Float64(), Words: make([]Word, r.Len(5))}
		for j := range t.Words {
			n := r.Int(len(words))
			if n == 0 {
				words = append(words, r.String())
				n = len(words)
			}
			t.Words[j] = loadWord(r, words[n-1])
		}
		m.Topics[i] = t
	}
	return m
}
