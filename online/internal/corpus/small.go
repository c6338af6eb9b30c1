package corpus

import (
	"math"
	"slices"

	"github.com/streamd/streamd/internal/base/wire"
)

// SmallSegment is the most documents in a small segment. It is within recentSize, so
// the recent documents of such a segment are all of them.
const SmallSegment = MinRecent

// EncodeSmall writes a small segment. Each text is written once, with the recent documents.
func (g *Segment) EncodeSmall(w *wire.Writer) {
	g.sample.trim(&g.clock)
	bare := *g
	bare.sample.docs, bare.arrivals.docs = g.sample.docs.withoutTexts(), g.arrivals.docs.withoutTexts()
	bare.Encode(w)
}

func (docs Docs) withoutTexts() Docs {
	docs = slices.Clone(docs)
	for i := range docs {
		docs[i].text = Text{}
	}
	return docs
}

// DecodeSmallSegment reads what [Segment.EncodeSmall] wrote. It also returns all of the
// segment's documents, which [Stream.Align] renumbers together with the segment.
func (s *Stream) DecodeSmallSegment(r *wire.Reader) (*Segment, Docs) {
	g := s.DecodeSegment(r)
	all := g.recent.docs
	if !r.Check(len(all) == g.Documents() && len(all) <= SmallSegment, "it lacks some of its documents") {
		return g, nil
	}
	for i, d := range g.sample.docs {
		g.sample.docs[i].text = all[d.number-g.start].text
	}
	for i, d := range g.arrivals.docs {
		g.arrivals.docs[i].text = all[d.number-g.start].text.Beginning().abridged(sampledBytes)
	}
	return g, all
}

// FoldingWeights is OwnWeights, but gives zero where a weight would be subnormal in the float32 sums, which is slow.
func (s *Stream) FoldingWeights(docs Docs) []float64 {
	weights := s.OwnWeights(docs)
	for i, weight := range weights {
		if weight <= math.Exp2(-2*forgottenAge) {
			weights[i] = 0
		}
	}
	return weights
}
