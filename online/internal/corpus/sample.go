package corpus

import (
	"cmp"
	"math"
	"slices"
)

// fadedAge is the age, in half-lives, from which documents leave the sample
// even if there is room. By then each weighs a thousandth of a new one.
const fadedAge = 10

// Doc is a sampled document. Its text never changes, so samples share it.
type Doc struct {
	text         Text
	number       uint64 // how many documents came before it
	time         Millis
	draw         float64 // −log₂ of a uniform draw
	logInclusion float64 // log₂ of the probability that the sample has kept it
}

func (d *Doc) instant() Instant { return Instant{d.number + 1, d.time} }

// priority returns log₂ of the document's weight over its uniform draw.
func (d *Doc) priority(c *clock) float64 { return c.logWeight(d.instant()) + d.draw }

// Docs is sampled documents, in the order of their arrival.
type Docs []Doc

// Texts returns the documents' words.
func (docs Docs) Texts() []Text {
	texts := make([]Text, len(docs))
	for i, d := range docs {
		texts[i] = d.text
	}
	return texts
}

// First returns the number of the first document in its stream. There must be one.
func (docs Docs) First() uint64 { return docs[0].number }

// Since returns the documents from a number on.
func (docs Docs) Since(number uint64) Docs {
	at, _ := slices.BinarySearchFunc(docs, number, func(d Doc, n uint64) int { return cmp.Compare(d.number, n) })
	return docs[at:]
}

// cutoff returns the highest priority after the first n, or −∞ if there is none.
func (docs Docs) cutoff(c *clock, n int) float64 {
	if len(docs) <= n {
		return math.Inf(-1)
	}
	priorities := make([]float64, len(docs))
	for i := range docs {
		priorities[i] = docs[i].priority(c)
	}
	slices.Sort(priorities)
	return priorities[len(priorities)-n-1]
}

// weights returns how many new documents each one stands for: its weight over its inclusion probability.
func (docs Docs) weights(c *clock) []float64 {
	weights := make([]float64, len(docs))
	for i := range docs {
		weights[i] = math.Exp2(c.logWeight(docs[i].instant()) - docs[i].logInclusion)
	}
	return weights
}

// sample is a priority sample (Duffield, Lund and Thorup): it keeps the
// documents of highest priority. Each remembers the probability that it was
// kept, so sums over the sample stay unbiased when the weights change, and when
// samples with different thresholds are merged.
type sample struct {
	size      int
	threshold float64 // log₂ of the highest priority dropped, where a new document weighs one
	docs      Docs
}

func newSample(size int) sample { return sample{size: size, threshold: -fadedAge} }

// drawFor returns −log₂ of a uniform draw that depends only on its arguments (SplitMix64).
func drawFor(seed, number uint64) float64 {
	x := seed*0xd1342543de82ef95 + (number+1)*0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return -math.Log2((float64((x^x>>31)>>12) + 0.5) / (1 << 52))
}

func (s *sample) admits(priority float64) bool { return priority > s.threshold }

// add lets the sample grow by half before it is trimmed, which spreads the cost of the sort.
func (s *sample) add(c *clock, d Doc) {
	d.logInclusion = min(0, c.logWeight(d.instant())-s.threshold)
	s.docs = append(s.docs, d)
	if len(s.docs) > s.size+s.size/2 {
		s.trim(c)
	}
}

// mergeUnweighted takes in a later sample, where all documents weigh the same.
func (s *sample) mergeUnweighted(later *sample) {
	s.threshold, s.docs = max(s.threshold, later.threshold), append(s.docs, later.docs...)
	s.trim(new(clock))
}

// follow keeps the threshold in step with a clock that has moved on from an instant.
func (s *sample) follow(c *clock, from Instant) {
	s.threshold = max(-fadedAge, s.threshold+c.logWeight(from))
}

// trim raises the threshold until the sample is within its size, and drops what is below it.
func (s *sample) trim(c *clock) {
	s.threshold = max(s.threshold, s.docs.cutoff(c, s.size))
	kept := s.docs[:0]
	for _, d := range s.docs {
		if logWeight := c.logWeight(d.instant()); s.admits(logWeight + d.draw) {
			d.logInclusion = min(d.logInclusion, logWeight-s.threshold)
			kept = append(kept, d)
		}
	}
	clear(s.docs[len(kept):])
	s.docs = kept
}
