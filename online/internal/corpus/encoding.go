package corpus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"slices"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/internal/num/kernel"
)

// Encode writes the stream.
func (s *Stream) Encode(w *wire.Writer) {
	w.Uint(s.clock.seen)
	s.latest.Encode(w)
	s.sample.encode(w)
	s.recent.Encode(w)
	s.arrivals.encode(w)
}

// DecodeStream reads what [Stream.Encode] wrote under a half-life, and carries it over to c.
func DecodeStream(r *wire.Reader, saved HalfLife, c Config) *Stream {
	s := NewStream(c)
	s.clock.seen, s.latest = r.Uint(), DecodeMillis(r)
	s.sample.decode(r, s.clock.seen)
	s.recent = s.DecodeDocs(r)
	s.arrivals.decode(r, s.clock.seen)
	s.clock.countSampled(s.sample.docs)
	if saved != c.HalfLife {
		old := clock{halfLife: saved, seen: s.clock.seen}
		old.countSampled(s.sample.docs)
		s.holdWeights(func(i int) float64 { return old.logWeight(s.sample.docs[i].instant()) })
	}
	s.shrink()
	return s
}

// holdWeights keeps each sampled document from weighing more under a new clock
// than the given log₂ weight. So a longer half-life does not revive what has faded.
func (s *Stream) holdWeights(logWeight func(i int) float64) {
	for i := range s.sample.docs {
		d := &s.sample.docs[i]
		excess := max(0, s.clock.logWeight(d.instant())-logWeight(i))
		d.draw, d.logInclusion = d.draw-excess, d.logInclusion+excess
	}
	s.recount(s.clock.now())
}

// shrink trims a sample that is larger than the configured size.
func (s *Stream) shrink() {
	if len(s.sample.docs) > s.sample.size {
		s.sample.trim(&s.clock)
		s.recount(s.clock.now())
	}
}

// Encode writes a segment.
func (g *Segment) Encode(w *wire.Writer) {
	g.sample.trim(&g.clock)
	g.recent.trim(new(clock))
	g.arrivals.trim(new(clock))
	w.Uint(g.start)
	g.clock.now().Encode(w)
	g.latest.Encode(w)
	g.sample.encode(w)
	g.recent.encode(w)
	g.arrivals.encode(w)
}

// DecodeSegment reads what [Segment.Encode] wrote.
func (s *Stream) DecodeSegment(r *wire.Reader) *Segment {
	g := &Segment{config: s.config, start: r.Uint(), sample: newSample(s.config.SampleSize), recent: newSample(recentSize)}
	end := DecodeInstant(r)
	g.clock, g.latest = clock{halfLife: s.config.HalfLife, seen: end.documents}, DecodeMillis(r)
	g.sample.decode(r, end.documents)
	g.recent.decode(r, end.documents)
	g.arrivals.decode(r, end.documents)
	for _, docs := range []Docs{g.sample.docs, g.recent.docs, g.arrivals.docs} {
		r.Check(g.start <= end.documents && (len(docs) == 0 || docs.First() >= g.start), "it ends before it begins")
	}
	g.clock.countSampled(g.sample.docs)
	g.sample.follow(&g.clock, end)
	return g
}

// Encode writes the time.
func (m Millis) Encode(w *wire.Writer) { w.Uint(uint64(m)) }

// DecodeMillis reads what [Millis.Encode] wrote.
func DecodeMillis(r *wire.Reader) Millis {
	if m := Millis(r.Uint()); r.Check(m >= -maxMillis && m <= maxMillis, "a time is out of range") {
		return m
	}
	return 0
}

// Encode writes the instant.
func (at Instant) Encode(w *wire.Writer) {
	w.Uint(at.documents)
	at.time.Encode(w)
}

// DecodeInstant reads what [Instant.Encode] wrote.
func DecodeInstant(r *wire.Reader) Instant { return Instant{r.Uint(), DecodeMillis(r)} }

// minLogInclusion is below any probability that a sample of a real stream has. It keeps the weights finite.
const minLogInclusion = -100

func (s *sample) encode(w *wire.Writer) {
	w.Float64s(s.threshold)
	s.docs.Encode(w)
}

func (s *sample) decode(r *wire.Reader, documents uint64) {
	s.threshold = r.Float64()
	s.docs = decodeDocs(r, documents)
}

// Encode writes the documents.
func (docs Docs) Encode(w *wire.Writer) {
	w.Int(len(docs))
	for _, d := range docs {
		w.Uint(d.number)
		d.time.Encode(w)
		w.Float64s(d.draw, d.logInclusion)
		d.text.Encode(w)
	}
}

// DecodeDocs reads what [Docs.Encode] wrote, and checks that the documents can be of this stream.
func (s *Stream) DecodeDocs(r *wire.Reader) Docs { return decodeDocs(r, s.clock.seen) }

// minDocBytes is the least that a document takes in any format.
const minDocBytes = 18

func decodeDocs(r *wire.Reader, documents uint64) Docs {
	docs := make(Docs, r.Len(minDocBytes))
	for i := range docs {
		docs[i] = Doc{number: r.Uint(), time: DecodeMillis(r), draw: r.Float64(), logInclusion: r.Float64(), text: DecodeText(r)}
		docs[:i+1].checkLast(r, documents)
	}
	return docs
}

func (docs Docs) checkLast(r *wire.Reader, documents uint64) {
	last := len(docs) - 1
	r.Check(docs[last].number < documents && (last == 0 || docs[last].number > docs[last-1].number), "a document is out of order")
	r.Check(docs[last].logInclusion >= minLogInclusion, "a document's weight is out of range")
}

// These are the flags that begin an encoded text. The number of its passages is in the bits above them.
const isProse, hasSource, passagesShift = 1, 2, 2

// Encode writes the text.
func (t Text) Encode(w *wire.Writer) {
	w.Int(isProse*kernel.Bit(t.prose) | hasSource*kernel.Bit(t.source != nil) | int(t.passages)<<passagesShift)
	w.Bytes(t.packed)
	if t.source != nil {
		t.source.Encode(w)
	}
}

// DecodeText reads what [Text.Encode] wrote, into memory of its own.
func DecodeText(r *wire.Reader) Text {
	flags := r.Int(isProse | hasSource | maxPassages<<passagesShift)
	t := Text{prose: flags&isProse != 0, passages: uint8(flags >> passagesShift), packed: bytes.Clone(r.Bytes())}
	if flags&hasSource != 0 {
		t.source = DecodeSource(r)
	}
	r.Check(wellPacked(t.packed), "a document is malformed")
	return t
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
		w.Int(int(b.runs[hash]))
	}
}

// DecodeBoilerplate reads what [Boilerplate.Encode] wrote.
func DecodeBoilerplate(r *wire.Reader) (b Boilerplate) {
	for range r.Len(2) {
		b.add(r.Uint(), level(r.Int(int(universal))))
	}
	return b
}

// runBytes is the size of a run in a model file: its hash, little-endian, and then its level.
const runBytes = 9

// Bytes returns the runs in order, as a model file holds them.
func (b Boilerplate) Bytes() []byte {
	data := make([]byte, 0, runBytes*len(b.runs))
	for _, hash := range slices.Sorted(maps.Keys(b.runs)) {
		data = append(binary.LittleEndian.AppendUint64(data, hash), byte(b.runs[hash]))
	}
	return data
}

// ParseBoilerplate is the inverse of [Boilerplate.Bytes].
func ParseBoilerplate(data []byte) (b Boilerplate, err error) {
	for run := range slices.Chunk(data, runBytes) {
		if len(run) < runBytes || level(run[runBytes-1]) > universal {
			return Boilerplate{}, errors.New("a run is cut short, or has an unknown level")
		}
		b.add(binary.LittleEndian.Uint64(run), level(run[runBytes-1]))
	}
	return b, nil
}

// DecodeProbability reads a word's probability.
func DecodeProbability(r *wire.Reader) float32 {
	var p [1]float32
	r.Float32s(p[:])
	r.Check(p[0] >= 0 && p[0] <= 1, "a probability is out of range")
	return p[0]
}
