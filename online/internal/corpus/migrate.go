package corpus

import (
	"math"

	"github.com/streamd/streamd/internal/base/wire"
)

// MigrateStream reads a stream of format 1 or 2, and carries it over to c. It also
// returns a function that reads a list of documents in those formats.
//
// They kept no time for a document, only the stream's age in half-lives when it
// arrived. Its time is taken to be that many half-lives before the latest time,
// which gives it the weight that it had.
func MigrateStream(r *wire.Reader, saved HalfLife, c Config) (*Stream, func(*wire.Reader) Docs) {
	const newestTimes = 5
	s, age := NewStream(c), r.Float64()
	s.clock.seen = r.Uint()
	for range newestTimes {
		r.Uint()
	}
	s.latest = Millis(max(-maxMillis, min(int64(r.Uint()), maxMillis)))
	r.Uint() // how many documents were far behind that
	threshold := r.Float64()

	decode := func(r *wire.Reader, threshold float64) (docs Docs, logWeights []float64) {
		docs = make(Docs, r.Len(minDocBytes))
		for i := range docs {
			number, arrival, priority := r.Uint(), r.Float64(), r.Float64()
			r.Check(arrival <= age, "a document is out of order")
			docs[i] = Doc{number: number, draw: priority - arrival, logInclusion: min(0, arrival-threshold), text: DecodeText(r)}
			if saved.Time > 0 && s.latest != 0 {
				docs[i].time = Millis(max(-maxMillis, float64(s.latest)-max(0, age-arrival)*1000*saved.Time.Seconds()))
			}
			docs[:i+1].checkLast(r, s.clock.seen)
			logWeights = append(logWeights, arrival-age)
		}
		return docs, logWeights
	}
	// The documents outside the sample need neither a time nor a weight.
	decodeOthers := func(r *wire.Reader) Docs {
		docs, _ := decode(r, math.Inf(-1))
		for i := range docs {
			docs[i].time = 0
		}
		return docs
	}
	var logWeights []float64
	s.sample.docs, logWeights = decode(r, threshold)
	s.sample.threshold, s.recent = max(-fadedAge, threshold-age), decodeOthers(r)
	s.clock.countSampled(s.sample.docs)
	s.holdWeights(func(i int) float64 { return logWeights[i] })
	s.shrink()
	return s, decodeOthers
}
