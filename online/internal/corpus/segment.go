package corpus

import (
	"math"
	"time"
)

// remoteSlack lowers the sample threshold of a remote segment, in half-lives,
// because its clock is not the stream's. More slack sends more documents that
// the stream then drops; less could leave out some that it needs.
const remoteSlack = 2

// Segment is the documents of a stream between two cuts.
type Segment struct {
	config         Config
	start          uint64 // how many documents came before it
	startAge       float64
	startThreshold float64
	clock          clock // at its end
	sample, recent sample
	remote         bool // it was collected beside other segments, by a clock of its own
}

func newSegment(config Config, c clock, threshold float64) *Segment {
	return &Segment{
		config: config, start: c.seen, startAge: c.age, startThreshold: threshold, clock: c,
		sample: sample{size: config.SampleSize, threshold: threshold}, recent: sample{size: recentSize},
	}
}

// NewSegment returns an empty segment that begins where the stream ends.
func (s *Stream) NewSegment() *Segment { return newSegment(s.config, s.clock, s.sample.threshold) }

// Next returns an empty segment that begins where g ends. It samples only the
// documents above a threshold, since the stream would drop the rest.
func (g *Segment) Next(threshold float64) *Segment { return newSegment(g.config, g.clock, threshold) }

// Documents returns how many documents g holds.
func (g *Segment) Documents() int { return int(g.clock.seen - g.start) }

// Age returns the stream's age at the end of g, in half-lives.
func (g *Segment) Age() float64 { return g.clock.age }

// Sample returns the sampled texts, and how many new documents each stands for.
func (g *Segment) Sample() ([]Text, []float64) {
	return g.sample.docs.Texts(), g.sample.weights(g.clock.age)
}

// Add counts a document, copies it if a sample takes it, and returns log₂ of its weight.
func (g *Segment) Add(text Text, at time.Time) float64 {
	number := g.clock.seen
	g.clock.tick(g.config.HalfLife, at)
	luck := draw(g.config.Seed, number)
	d := Doc{number: number, logWeight: g.clock.age, priority: g.clock.age + luck}
	if g.sample.admits(d.priority) {
		d.text = text.head()
		g.sample.add(d)
	}
	if g.recent.admits(luck) {
		if d.text.packed == nil {
			d.text = text.head()
		}
		g.recent.add(Doc{text: d.text, number: number, priority: luck})
	}
	return g.clock.age
}

// RemoteThreshold returns the sample threshold of s, a later copy of the stream, by the clock of g.
func (g *Segment) RemoteThreshold(s *Stream) float64 {
	return max(0, s.sample.threshold-s.clock.age+g.clock.age-remoteSlack)
}

// Align renumbers and re-dates a remote segment as if it came straight after
// the stream. It returns how many half-lives that has added to the segment's ages.
func (s *Stream) Align(g *Segment) (shift float64) {
	c, elapsed := s.clock, g.clock.age-g.startAge
	if h := s.config.HalfLife.Time; h > 0 {
		// Other segments cover the same time, so only what lies beyond theirs counts.
		ahead := (float64(g.clock.latest) - float64(c.latest)) / (h.Seconds() * 1000)
		elapsed = min(elapsed, max(0, ahead))
		if ahead < 0 && ahead > -farBehind {
			g.clock.latest = c.latest
		}
	}
	shift = c.age + elapsed - g.clock.age
	step := c.seen - g.start
	g.start, g.clock.seen, g.clock.age, g.remote = c.seen, g.clock.seen+step, c.age+elapsed, true
	if g.sample.threshold > g.startThreshold {
		g.sample.threshold += shift
	} else {
		g.sample.threshold = 0
	}
	for i, d := range g.sample.docs {
		g.sample.docs[i] = Doc{d.text, d.number + step, math.Min(d.logWeight+shift, g.clock.age), d.priority + shift}
	}
	for i := range g.recent.docs {
		g.recent.docs[i].number += step
	}
	return shift
}
