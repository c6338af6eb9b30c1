package corpus

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	// binsPerHalfLife is the resolution of record time. At this many, a weight is within about 1% of the exact one.
	binsPerHalfLife = 32
	// Bins that are forgottenAge half-lives old are dropped, and at most maxBins are kept.
	forgottenAge, maxBins = 20, 1 << 14

	// minTotalWeight is how many new documents all earlier ones always weigh together.
	// Ageing stops there, so that a silence or a slow stream leaves enough for a model.
	// More would keep a small stream from following its half-life.
	minTotalWeight = 250

	// Documents beyond a gap of over farGap half-lives count as now, until at
	// least minAgreeing of them have come, and they are agreeingShare of the weight.
	// Higher values resist more stray dates, and notice the end of a silence later.
	farGap, minAgreeing, agreeingShare = 1, 100, 0.01
	// They are taken for strays, for good, if strayAfter times the needed number of other documents comes first.
	strayAfter = 20
)

// HalfLife is how soon a document's weight halves. At most one field is set.
type HalfLife struct {
	Documents int
	Time      time.Duration
}

// Millis is a record time, in milliseconds since 1970. Zero means that it is not known.
type Millis int64

// maxMillis is over 100,000 years. Times are held within it, so that their differences cannot overflow.
const maxMillis = 1 << 52

// MillisOf converts a time, which may be zero.
func MillisOf(t time.Time) Millis {
	if t.IsZero() {
		return 0
	}
	seconds := max(-maxMillis/1000, min(t.Unix(), maxMillis/1000-1))
	return cmp.Or(Millis(1000*seconds+int64(t.Nanosecond()/1e6)), 1)
}

// Time is the inverse of MillisOf, in UTC.
func (m Millis) Time() time.Time {
	if m == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(m)).UTC()
}

// later returns the later of two times that may be unknown.
func later(a, b Millis) Millis {
	if a == 0 || b != 0 && b > a {
		return b
	}
	return a
}

// Instant is a point in a stream, both in documents and in record time.
type Instant struct {
	documents uint64
	time      Millis
}

// undated is the index of the bin for documents that came before any record had a time.
const undated = math.MinInt64

// bin counts the documents of a short span of record time.
type bin struct {
	index     int64
	time      Millis  // of one of them
	documents float64 // how many there were
	records   int     // how many of those were seen, since a sampled one may stand for several
	logWeight float64
}

// clock gives each document its weight. With a half-life in time, that is
// forward decay (Cormode, Shkapenyuk, Srivastava and Xu): 2^((t − now)/h), for the
// document's own time t. Two rules bend it, at minTotalWeight and at farGap. Both
// are worked out on a histogram of record times, from the oldest to the newest,
// so the order in which the documents arrived does not matter.
//
// The zero value gives every document the weight one.
type clock struct {
	halfLife HalfLife
	seen     uint64 // documents

	bins    []bin   // by time; empty unless the half-life is a time
	present int     // the bin that is now; later ones are far ahead, and not yet believed
	needed  float64 // how many documents it would take to believe those
	hint    int     // the bin that was last counted in
}

func (c *clock) clone() clock {
	clone := *c
	clone.bins = slices.Clone(c.bins)
	return clone
}

func (c *clock) now() Instant {
	if len(c.bins) == 0 {
		return Instant{documents: c.seen}
	}
	return Instant{c.seen, c.bins[c.present].time}
}

func (c *clock) binWidth() int64 { return max(1, c.halfLife.Time.Milliseconds()/binsPerHalfLife) }

func (c *clock) index(t Millis) int64 {
	if t == 0 {
		return undated
	}
	return (int64(t) + maxMillis) / c.binWidth()
}

// halfLives returns the time from one bin to another.
func (c *clock) halfLives(from, to int64) float64 {
	if from == undated || to == undated {
		return 0
	}
	return float64(to-from) * float64(c.binWidth()) / (1000 * c.halfLife.Time.Seconds())
}

func (c *clock) find(index int64) (at int, found bool) {
	if c.hint < len(c.bins) && c.bins[c.hint].index == index {
		return c.hint, true
	}
	return slices.BinarySearchFunc(c.bins, index, func(b bin, index int64) int { return cmp.Compare(b.index, index) })
}

// count adds a record that stands for so many documents to the histogram. Call advance before asking for a weight.
func (c *clock) count(t Millis, documents float64) {
	if c.halfLife.Time == 0 {
		return
	}
	index := c.index(t)
	at, found := c.find(index)
	if !found {
		c.bins = slices.Insert(c.bins, at, bin{index: index, time: t})
	}
	c.bins[at].documents += documents
	c.bins[at].records++
	c.hint = at
}

// countSampled adds the documents that a sample stands for, and advances.
func (c *clock) countSampled(docs Docs) {
	if c.halfLife.Time == 0 {
		return
	}
	for i := range docs {
		c.count(docs[i].time, math.Exp2(-docs[i].logInclusion))
	}
	c.advance()
}

// advance works out the bins' weights, and which of them is now.
func (c *clock) advance() {
	var (
		documentsAhead, total, age float64 // total is the weight so far, where a document of the last bin weighs one
		recordsAhead               int
	)
	for _, b := range c.bins {
		documentsAhead, recordsAhead = documentsAhead+b.documents, recordsAhead+b.records
	}
	believed := true
	for i := range c.bins {
		b := &c.bins[i]
		if i > 0 && believed {
			gap := c.halfLives(c.bins[i-1].index, b.index)
			c.needed = max(minAgreeing, agreeingShare*total)
			believed = gap <= farGap || recordsAhead >= minAgreeing && documentsAhead >= c.needed
			if believed && total > minTotalWeight {
				step := min(gap, math.Log2(total/minTotalWeight))
				age, total = age+step, total*math.Exp2(-step)
			}
		}
		if believed {
			c.present = i
		}
		b.logWeight, total = age, total+b.documents
		documentsAhead, recordsAhead = documentsAhead-b.documents, recordsAhead-b.records
	}
	forgotten := 0
	for i := range c.bins {
		c.bins[i].logWeight -= age
		if i < c.present && (c.bins[i].logWeight < -forgottenAge || len(c.bins)-i > maxBins) {
			forgotten++
		}
	}
	c.bins, c.present = slices.Delete(c.bins, 0, forgotten), c.present-forgotten
	c.bins = c.bins[:min(len(c.bins), maxBins)]
}

// logWeight returns log₂ of the weight of a document at an instant, where one that is written now weighs one.
func (c *clock) logWeight(at Instant) float64 {
	if c.halfLife.Documents > 0 {
		return (float64(at.documents) - float64(c.seen)) / float64(c.halfLife.Documents)
	}
	if len(c.bins) == 0 {
		return 0
	}
	index := c.index(at.time)
	i, found := c.find(index)
	switch {
	case found:
		return c.bins[i].logWeight
	case i == 0:
		return c.bins[0].logWeight - c.halfLives(index, c.bins[0].index)
	}
	before := &c.bins[i-1]
	gap := c.halfLives(before.index, index)
	if i < len(c.bins) {
		return min(before.logWeight+gap, c.bins[i].logWeight)
	}
	if gap > farGap {
		return 0
	}
	return gap
}

// isStray says that a document is far ahead of the clock, and that too few others have agreed with it for too long.
func (c *clock) isStray(at Instant) bool {
	return c.present+1 < len(c.bins) && c.index(at.time) > c.bins[c.present].index && float64(c.seen-at.documents) > strayAfter*c.needed
}
