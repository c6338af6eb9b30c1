package refine

import (
	"math"
	"slices"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
)

// statsMemory is about how many documents the statistics remember. More would
// lower their noise further, and follow a topic's changing words more slowly.
const statsMemory = 500_000

// Stats is the sufficient statistics of online EM (Cappé and Moulines): the
// expected count of each word of a basis in each topic. They let documents count
// that the sample has no room for. Methods that say so accept a nil receiver.
type Stats struct {
	keys      []int // identify the columns; a key is not used again within a basis
	nextKey   int
	counts    *matrix.Dense // words × topics
	documents float64
}

func newStats(words int, keys []int) *Stats {
	return &Stats{keys: keys, counts: matrix.NewDense(words, len(keys))}
}

func (s *Stats) clone() *Stats {
	out := *s
	out.counts = s.counts.FirstColumns(s.counts.Cols)
	return &out
}

// Documents returns the weight of the documents that the statistics remember.
func (s *Stats) Documents() float64 { return s.documents }

// Scale multiplies every document's weight by c. The receiver may be nil.
func (s *Stats) Scale(c float64) {
	if s != nil && c != 1 {
		s.documents *= c
		s.counts.Scale(float32(c))
	}
}

// Add takes in later statistics, for the topics that s has. Either may be nil.
// Counts from rougher topics fade: the n-th document weighs as n², up to statsMemory.
func (s *Stats) Add(later *Stats) {
	if s == nil || later == nil || later.documents <= 0 {
		return
	}
	keep := s.documents / (s.documents + later.documents)
	s.counts.Blend(float32(keep*keep), later.forKeys(s.keys).counts)
	s.documents = min(statsMemory, s.documents+later.documents)
}

// Renumbered returns the statistics over the words of another basis. The receiver may be nil.
func (s *Stats) Renumbered(from, to *corpus.Vocabulary) *Stats {
	if s == nil {
		return nil
	}
	out := *s
	out.counts = from.Renumber(s.counts, to)
	return &out
}

// forKeys returns the statistics of some topics, with zeros for those that s lacks. It may return s itself.
func (s *Stats) forKeys(keys []int) *Stats {
	if slices.Equal(s.keys, keys) {
		return s
	}
	out, columns := newStats(s.counts.Rows, keys), make([]int, len(keys))
	for j, key := range keys {
		columns[j] = slices.Index(s.keys, key)
	}
	for word := range s.counts.Rows {
		from, to := s.counts.Row(word), out.counts.Row(word)
		for j, column := range columns {
			if column >= 0 {
				to[j] = from[column]
			}
		}
	}
	out.documents, out.nextKey = s.documents, s.nextKey
	return out
}

// Encode writes the statistics. The receiver may be nil.
func (s *Stats) Encode(w *wire.Writer) {
	if !w.Bool(s != nil) {
		return
	}
	w.Float64s(s.documents)
	w.Int(s.nextKey)
	w.Int(len(s.keys))
	for _, key := range s.keys {
		w.Int(key)
	}
	s.counts.Encode(w)
}

// DecodeStats reads what [Stats.Encode] wrote, for a basis of the given size.
func DecodeStats(r *wire.Reader, words, maxTopics int) *Stats {
	const maxKey = math.MaxInt / 2
	if !r.Bool() {
		return nil
	}
	s := &Stats{documents: r.Float64(), nextKey: r.Int(maxKey), keys: make([]int, r.Int(maxTopics))}
	for j := range s.keys {
		s.keys[j] = r.Int(maxKey)
	}
	if !r.Holds(words*len(s.keys), 4) {
		return nil
	}
	s.counts = matrix.DecodeDense(r, words, len(s.keys))
	r.Check(len(s.keys) > 0 && s.documents >= 0 && slices.Min(s.counts.Data) >= 0, "the online EM statistics are empty or negative")
	return s
}
