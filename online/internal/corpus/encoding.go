package corpus

import (
	"bytes"
	"maps"
	"slices"

	"github.com/streamd/streamd/internal/base/wire"
)

// Encode writes the clock, the sample and the recent documents.
func (s *Stream) Encode(w *wire.Writer) {
	s.clock.encode(w)
	s.sample.encode(w)
	s.recent.Encode(w)
}

// DecodeStream reads what [Stream.Encode] wrote. The sample shrinks if c asks for a smaller one.
func DecodeStream(r *wire.Reader, c Config) *Stream {
	s := NewStream(c)
	s.clock = decodeClock(r)
	s.sample.decode(r, s.clock)
	s.recent = s.DecodeDocs(r)
	s.sample.trim()
	return s
}

// Encode writes a segment. The age is that at which a document weighs one in the sums that go with it.
func (g *Segment) Encode(w *wire.Writer, age float64) {
	w.Uint(g.start)
	w.Float64s(g.startAge, age, g.startThreshold)
	g.clock.encode(w)
	for _, s := range []*sample{&g.sample, &g.recent} {
		s.trim()
		s.encode(w)
	}
}

// DecodeSegment reads what [Segment.Encode] wrote.
func DecodeSegment(r *wire.Reader) (g *Segment, age float64) {
	g = &Segment{start: r.Uint(), startAge: r.Float64()}
	age, g.startThreshold, g.clock = r.Float64(), r.Float64(), decodeClock(r)
	g.sample.decode(r, g.clock)
	g.recent.decode(r, g.clock)
	r.Check(g.start <= g.clock.seen && g.startAge <= g.clock.age, "it ends before it begins")
	return g, age
}

func (c *clock) encode(w *wire.Writer) {
	w.Float64s(c.age)
	w.Uint(c.seen)
	for _, t := range c.last {
		w.Uint(uint64(t))
	}
	w.Uint(uint64(c.latest))
	w.Uint(c.behind)
}

func decodeClock(r *wire.Reader) clock {
	c := clock{age: r.Float64(), seen: r.Uint()}
	for i := range c.last {
		c.last[i] = int64(r.Uint())
	}
	c.latest, c.behind = int64(r.Uint()), r.Uint()
	return c
}

func (s *sample) encode(w *wire.Writer) {
	w.Float64s(s.threshold)
	s.docs.Encode(w)
}

func (s *sample) decode(r *wire.Reader, now clock) {
	s.threshold = r.Float64()
	s.docs = decodeDocs(r, now)
}

// Encode writes the documents.
func (docs Docs) Encode(w *wire.Writer) {
	w.Int(len(docs))
	for _, d := range docs {
		w.Uint(d.number)
		w.Float64s(d.logWeight, d.priority)
		w.Bool(d.text.prose)
		w.Bytes(d.text.packed)
	}
}

// DecodeDocs reads what [Docs.Encode] wrote, and checks that the documents can be of this stream.
func (s *Stream) DecodeDocs(r *wire.Reader) Docs { return decodeDocs(r, s.clock) }

func decodeDocs(r *wire.Reader, now clock) Docs {
	const minDocBytes = 18
	docs := make(Docs, r.Len(minDocBytes))
	for i := range docs {
		d := Doc{number: r.Uint(), logWeight: r.Float64(), priority: r.Float64()}
		d.text.prose, d.text.packed = r.Bool(), bytes.Clone(r.Bytes())
		r.Check(wellPacked(d.text.packed), "a document is malformed")
		r.Check(d.number < now.seen && d.logWeight <= now.age && (i == 0 || d.number > docs[i-1].number), "a document is out of order")
		docs[i] = d
	}
	return docs
}

// Encode writes the words.
func (v *Vocabulary) Encode(w *wire.Writer) {
	w.Int(len(v.words))
	for _, word := range v.words {
		w.String(word)
	}
}

// DecodeVocabulary reads what [Vocabulary.Encode] wrote.
func DecodeVocabulary(r *wire.Reader) *Vocabulary {
	list := make([]string, r.Len(2))
	for i := range list {
		list[i] = r.String()
	}
	v := NewVocabulary(list)
	r.Check(len(list) > 0 && v.ids.Len() == len(list), "the basis has no words, or one twice")
	return v
}

// Encode writes the runs' hashes, in order.
func (b Boilerplate) Encode(w *wire.Writer) {
	w.Int(len(b.runs))
	for _, hash := range slices.Sorted(maps.Keys(b.runs)) {
		w.Uint(hash)
		w.Bool(b.runs[hash])
	}
}

// DecodeBoilerplate reads what [Boilerplate.Encode] wrote.
func DecodeBoilerplate(r *wire.Reader) (b Boilerplate) {
	for range r.Len(2) {
		b.add(r.Uint(), r.Bool())
	}
	return b
}

// DecodeProbability reads a word's probability.
func DecodeProbability(r *wire.Reader) float32 {
	var p [1]float32
	r.Float32s(p[:])
	r.Check(p[0] >= 0 && p[0] <= 1, "a probability is out of range")
	return p[0]
}
