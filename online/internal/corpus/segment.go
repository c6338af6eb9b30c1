package corpus

import "math"

// remoteSlack lowers the sample threshold of a remote segment, in half-lives of
// documents, because it numbers its documents by itself. More slack sends more
// documents that the stream then drops; less would thin the sample.
const remoteSlack = 2

// Horizon is a stream's clock and sample threshold at one moment. It does not change.
type Horizon struct {
	clock     clock
	threshold float64
}

// Horizon returns what a segment needs to know of the stream.
func (s *Stream) Horizon() *Horizon { return &Horizon{s.clock, s.sample.threshold} }

// Segment is the documents of a stream between two cuts.
type Segment struct {
	config                   Config
	start                    uint64 // how many documents came before it
	clock                    clock  // at its end
	sample, recent, arrivals sample
	latest                   Millis
	remote                   bool // it was collected beside other segments, and numbered by itself
}

func newSegment(config Config, c *clock, threshold float64) *Segment {
	return &Segment{
		config: config, start: c.seen, clock: c.clone(),
		sample: sample{size: config.SampleSize, threshold: threshold}, recent: newSample(recentSize), arrivals: newSample(arrivalsSize),
	}
}

// NewSegment returns an empty segment that begins where the stream ends.
func (s *Stream) NewSegment() *Segment { return newSegment(s.config, &s.clock, s.sample.threshold) }

// Next returns an empty segment that begins where g ends.
func (g *Segment) Next() *Segment { return newSegment(g.config, &g.clock, g.sample.threshold) }

// Documents returns how many documents g holds.
func (g *Segment) Documents() int { return int(g.clock.seen - g.start) }

// Now returns the instant at which a document weighs one.
func (g *Segment) Now() Instant { return g.clock.now() }

// Weight returns the weight of a document at an instant.
func (g *Segment) Weight(at Instant) float64 { return math.Exp2(g.clock.logWeight(at)) }

// Sample returns the sampled texts, and how many new documents each stands for.
func (g *Segment) Sample() ([]Text, []float64) {
	return g.sample.docs.Texts(), g.sample.docs.weights(&g.clock)
}

// Add takes a batch of documents, copies those that a sample admits, and sets
// their weights. A document without a time counts as written now.
func (g *Segment) Add(texts []Text, times []Millis, weights []float64) {
	before, first := g.clock.now(), g.clock.seen
	for _, t := range times {
		if t != 0 {
			g.clock.count(t, 1)
			g.latest = later(g.latest, t)
		}
	}
	g.clock.seen += uint64(len(texts))
	g.clock.advance()
	g.sample.follow(&g.clock, before)

	var unweighted clock
	now := g.clock.now().time
	for i, text := range texts {
		d := Doc{number: first + uint64(i), time: times[i]}
		if d.time == 0 {
			d.time = now
			g.clock.count(now, 1)
		}
		d.draw = drawFor(g.config.Seed, d.number)
		logWeight := g.clock.logWeight(d.instant())
		weights[i] = 0
		if logWeight > -2*forgottenAge { // less would be subnormal in the float32 sums, which is slow
			weights[i] = math.Exp2(logWeight)
		}
		inSample, inRecent, inArrivals := g.sample.admits(logWeight+d.draw), g.recent.admits(d.draw), g.config.Arrivals && g.arrivals.admits(d.draw)
		if inSample || inRecent || inArrivals {
			text.source = text.source.clone()
		}
		if inSample {
			d.text = text.abridged(roomFor(d.number))
			g.sample.add(&g.clock, d)
		}
		if inRecent {
			if d.text.packed == nil {
				d.text = text.abridged(roomFor(d.number))
			}
			g.recent.add(&unweighted, d)
		}
		if inArrivals {
			d.text, d.time = text.Beginning().abridged(sampledBytes), times[i]
			g.arrivals.add(&unweighted, d)
		}
	}
}

// Follow tells g what its stream has learnt. From then on g samples only what the stream would keep. A nil horizon tells nothing.
func (g *Segment) Follow(h *Horizon) {
	if h == nil {
		return
	}
	before, seen := g.clock.now(), g.clock.seen
	g.clock = h.clock.clone()
	g.clock.seen = seen
	threshold := h.threshold
	if g.Documents() > 0 {
		g.clock.countSampled(g.sample.docs)
		g.sample.follow(&g.clock, before)
		threshold = max(g.sample.threshold, threshold+g.clock.logWeight(h.clock.now()))
	} else if seen != h.clock.seen {
		threshold += g.clock.logWeight(h.clock.now())
	}
	g.sample.threshold = max(-fadedAge, threshold)
}

// FollowRemote is Follow for a stream that other segments feed too.
func (g *Segment) FollowRemote(h *Horizon) {
	own := *h
	own.clock.seen = g.clock.seen
	if g.config.HalfLife.Documents > 0 {
		own.threshold -= remoteSlack
	}
	g.Follow(&own)
}

// Align renumbers a remote segment as if it came straight after the stream, and likewise one of its instants.
func (s *Stream) Align(g *Segment, at Instant) Instant {
	step := s.clock.seen - g.start
	g.start, g.clock.seen, g.remote = s.clock.seen, g.clock.seen+step, true
	for _, docs := range []Docs{g.sample.docs, g.recent.docs, g.arrivals.docs} {
		for i := range docs {
			docs[i].number += step
		}
	}
	return Instant{at.documents + step, at.time}
}
