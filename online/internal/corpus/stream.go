package corpus

import (
	"fmt"
	"slices"

	"github.com/streamd/streamd/internal/num/par"
)

// recentSize is how many of a segment's documents are sampled evenly, to show
// what is recent. More would steady the recent shares, and slow each solve.
// At least half as many are always kept, from earlier segments if need be.
const recentSize = 2000

// Config says how a stream is sampled and weighted.
type Config struct {
	SampleSize int
	Vocabulary int // the most words in a corpus
	HalfLife   HalfLife
	Seed       uint64
	Workers    par.Workers
}

// Stream is what is kept of all the documents so far.
type Stream struct {
	config Config
	clock  clock
	sample sample
	recent Docs
	// adopted is the end of recent, where that comes from remote segments since the last solve.
	adopted sample
	// vocabulary is that of the last corpus. The next shares its strings, and so allocates less.
	vocabulary *Vocabulary
}

// NewStream returns a stream with no documents.
func NewStream(c Config) *Stream { return &Stream{config: c, sample: sample{size: c.SampleSize}} }

// Documents returns how many documents the stream has had.
func (s *Stream) Documents() uint64 { return s.clock.seen }

// Age returns how many half-lives have passed. A new document weighs 2^Age.
func (s *Stream) Age() float64 { return s.clock.age }

// Sample returns the priority sample of the whole stream. It is valid until the next merge.
func (s *Stream) Sample() Docs { return s.sample.docs }

// Weights returns how many new documents each sampled one stands for.
func (s *Stream) Weights() []float64 { return s.sample.weights(s.clock.age) }

// Recent returns an even sample of the newest documents.
func (s *Stream) Recent() Docs { return s.recent }

// Threshold returns log₂ of the priority that a document needs to enter the sample.
func (s *Stream) Threshold() float64 { return s.sample.threshold }

// Outgrown says that even the newest documents do not all get into the sample.
func (s *Stream) Outgrown() bool { return s.sample.threshold > s.clock.age }

// Corpus returns the sample as a document-term matrix, without the boilerplate.
func (s *Stream) Corpus(b Boilerplate) *Corpus {
	c := s.CorpusOf(s.sample.docs, s.Weights(), b)
	s.vocabulary = c.Vocabulary
	return c
}

// CorpusOf is like Corpus for any documents.
func (s *Stream) CorpusOf(docs Docs, weights []float64, b Boilerplate) *Corpus {
	return newCorpus(s.config.Workers, docs, weights, s.config.Vocabulary, b, s.vocabulary)
}

// CheckNext returns an error unless a segment begins where the stream ends.
func (s *Stream) CheckNext(g *Segment) error {
	if g.start != s.clock.seen {
		return fmt.Errorf("the delta begins at document %d, and the engine is at %d", g.start, s.clock.seen)
	}
	return nil
}

// Merge takes in the next segment, whose documents become the recent ones. The
// documents of remote segments stay recent together, until [Stream.EndRound].
func (s *Stream) Merge(g *Segment) {
	s.clock = g.clock
	s.sample.merge(&g.sample)
	newest := &g.recent
	if g.remote {
		s.recent = s.recent[:max(0, len(s.recent)-len(s.adopted.docs))]
		newest = &s.adopted
		newest.size = recentSize
		newest.merge(&g.recent)
	} else {
		s.EndRound()
		newest.trim()
	}
	older := min(len(s.recent), max(0, recentSize/2-len(newest.docs)))
	s.recent = slices.Concat(s.recent[len(s.recent)-older:], newest.docs)
}

// EndRound makes the next remote segment start a new set of recent documents.
func (s *Stream) EndRound() { s.adopted = sample{} }
