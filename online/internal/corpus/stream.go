package corpus

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/streamd/streamd/internal/num/par"
)

// recentSize is how many of a segment's documents are sampled evenly, to show
// what is recent. More would steady the recent shares, and slow each solve.
const recentSize = 2000

// MinRecent is how many recent documents are always kept, from earlier segments if need be.
const MinRecent = recentSize / 2

// The latest record time ignores the documents beyond a gap of strayGap, while
// they are fewer than strayRecords of the recent ones. So it resists a few stray
// dates, and lags by a few documents after a long silence.
const strayGap, strayRecords = 31 * 24 * time.Hour, 20

// Config says how a stream is sampled and weighted.
type Config struct {
	SampleSize int
	Vocabulary int // the most words in a corpus
	HalfLife   HalfLife
	Seed       uint64
	Arrivals   bool // sample the documents between updates too, for burst detection
	Workers    par.Workers
}

// Stream is what is kept of all the documents so far.
type Stream struct {
	config   Config
	clock    clock // its histogram is always that of the sample
	sample   sample
	recent   Docs
	latest   Millis
	arrivals sample // since the last update
	// adopted is the end of recent, where that comes from remote segments since the last solve.
	adopted sample
	// vocabulary is that of the last corpus. The next shares its strings, and so allocates less.
	vocabulary *Vocabulary
}

// NewStream returns a stream with no documents.
func NewStream(c Config) *Stream {
	return &Stream{config: c, clock: clock{halfLife: c.HalfLife}, sample: newSample(c.SampleSize), adopted: newSample(recentSize), arrivals: newSample(arrivalsSize)}
}

// Documents returns how many documents the stream has had.
func (s *Stream) Documents() uint64 { return s.clock.seen }

// Now returns the instant at which a document weighs one.
func (s *Stream) Now() Instant { return s.clock.now() }

// Weight returns the weight of a document at an instant.
func (s *Stream) Weight(at Instant) float64 { return math.Exp2(s.clock.logWeight(at)) }

// Latest returns the latest record time so far, stray dates aside.
func (s *Stream) Latest() Millis { return s.latest }

// Sample returns the priority sample of the whole stream. It is valid until the next merge.
func (s *Stream) Sample() Docs { return s.sample.docs }

// Weights returns how many new documents each sampled one stands for.
func (s *Stream) Weights() []float64 { return s.sample.docs.weights(&s.clock) }

// OwnWeights returns the weights of documents that each stand only for themselves.
func (s *Stream) OwnWeights(docs Docs) []float64 {
	weights := make([]float64, len(docs))
	for i := range docs {
		weights[i] = s.Weight(docs[i].instant())
	}
	return weights
}

// Subsample returns a copy of the n documents of highest priority, which is a fair sample of them all.
func (s *Stream) Subsample(docs Docs, n int) Docs {
	threshold := docs.cutoff(&s.clock, n)
	return slices.DeleteFunc(slices.Clone(docs), func(d Doc) bool { return d.priority(&s.clock) <= threshold })
}

// Recent returns an even sample of the documents that arrived last.
func (s *Stream) Recent() Docs { return s.recent }

// Outgrown says that even the newest documents do not all get into the sample.
func (s *Stream) Outgrown() bool { return s.sample.threshold > 0 }

// Whole says that the sample holds every document, and that none fades.
func (s *Stream) Whole() bool {
	return s.config.HalfLife == HalfLife{} && uint64(len(s.sample.docs)) == s.clock.seen
}

// MeanLength estimates how many words a sampled document has. It is zero if there is none.
func (s *Stream) MeanLength() float64 {
	const measured = 500 // documents, at even steps
	docs, words := s.sample.docs, 0
	n := min(measured, len(docs))
	for i := range n {
		for _, count := range docs[i*len(docs)/n].text.All {
			words += count
		}
	}
	return float64(words) / float64(max(1, n))
}

// Extent returns the range of the sample's record times, and the least weight of one of its documents.
func (s *Stream) Extent() (earliest, latest Millis, leastWeight float64) {
	var least float64
	for i := range s.sample.docs {
		d := &s.sample.docs[i]
		least, earliest = min(least, s.clock.logWeight(d.instant())), -later(-earliest, -d.time)
	}
	return earliest, later(earliest, s.latest), math.Exp2(least)
}

// Corpus returns the sample as a document-term matrix, without the boilerplate, and with a row for each passage of a long document.
// While that is the whole stream, words of one document fill any room in the vocabulary: many are only rare so far.
func (s *Stream) Corpus(b Boilerplate) *Corpus {
	texts, weights := Passages(s.sample.docs.Texts(), s.Weights())
	c := newCorpus(s.config.Workers, texts, weights, s.config.Vocabulary, s.Whole(), b, s.vocabulary)
	s.vocabulary = c.Vocabulary
	return c
}

// CorpusOf is like Corpus for any documents, but has one row for each.
func (s *Stream) CorpusOf(docs Docs, weights []float64, b Boilerplate) *Corpus {
	return newCorpus(s.config.Workers, docs.Texts(), weights, s.config.Vocabulary, false, b, s.vocabulary)
}

// CheckNext returns an error unless a segment begins where the stream ends.
func (s *Stream) CheckNext(g *Segment) error {
	if g.start != s.clock.seen {
		return fmt.Errorf("the delta begins at document %d, and the engine is at %d", g.start, s.clock.seen)
	}
	return nil
}

// Merge takes in the next segment.
func (s *Stream) Merge(g *Segment) {
	before := s.clock.now()
	s.clock.seen, s.sample.docs = g.clock.seen, append(s.sample.docs, g.sample.docs...)
	s.recount(before)
	// Either threshold may be the higher, once both are relative to the same instant.
	s.sample.threshold = max(s.sample.threshold, g.sample.threshold+s.clock.logWeight(g.clock.now()))
	now := s.clock.now()
	for i := range s.sample.docs {
		if d := &s.sample.docs[i]; s.clock.isStray(d.instant()) {
			d.time = now.time
		}
	}
	s.sample.trim(&s.clock)
	s.recount(now)
	s.mergeRecent(g)
	s.arrivals.mergeUnweighted(&g.arrivals)
	s.latest = later(s.latest, latestOf(s.recent, g.latest))
}

// recount builds the clock's histogram from the sample. The sample's threshold is relative to the given instant.
func (s *Stream) recount(from Instant) {
	s.clock.bins = nil // a folder may share the old ones
	s.clock.countSampled(s.sample.docs)
	s.sample.follow(&s.clock, from)
}

// mergeRecent makes a segment's documents the recent ones. Those of remote segments stay recent together, until EndRound.
func (s *Stream) mergeRecent(g *Segment) {
	newest := &g.recent
	if g.remote {
		s.recent = s.recent[:max(0, len(s.recent)-len(s.adopted.docs))]
		newest = &s.adopted
		newest.mergeUnweighted(&g.recent)
	} else {
		s.EndRound()
		newest.trim(new(clock))
	}
	older := min(len(s.recent), max(0, MinRecent-len(newest.docs)))
	s.recent = slices.Concat(s.recent[len(s.recent)-older:], newest.docs)
}

// EndRound makes the next remote segment start a new set of recent documents.
func (s *Stream) EndRound() { s.adopted = newSample(recentSize) }

// latestOf returns the latest of the documents' times and one more, stray dates aside.
func latestOf(docs Docs, more Millis) Millis {
	times := []Millis{more}
	for i := range docs {
		times = append(times, docs[i].time)
	}
	times = slices.DeleteFunc(times, func(t Millis) bool { return t == 0 })
	if len(times) == 0 {
		return 0
	}
	slices.Sort(times)
	at := max(len(times)/2, len(times)-strayRecords)
	for at+1 < len(times) && times[at+1]-times[at] <= Millis(strayGap.Milliseconds()) {
		at++
	}
	return times[at]
}
