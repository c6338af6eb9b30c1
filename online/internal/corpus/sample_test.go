package corpus

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
)

// feed passes record times through segments of a given size into a new stream.
func feed(c Config, times []Millis, each int) *Stream {
	s := NewStream(c)
	for batch := range slices.Chunk(times, each) {
		g := s.NewSegment()
		g.Add(make([]Text, len(batch)), batch, make([]float64, len(batch)))
		s.Merge(g)
	}
	return s
}

func TestSampleWeightsAreUnbiasedInAnyOrder(t *testing.T) {
	const n, seeds, halfLife = 3000, 200, 1000
	var want [2]float64 // of the older and the newer half
	rising := make([]Millis, n)
	for i := range rising {
		rising[i] = Millis(1000 * (1 + i))
		want[2*i/n] += math.Exp2(float64(i-n) / halfLife)
	}
	falling, shuffled := slices.Clone(rising), slices.Clone(rising)
	slices.Reverse(falling)
	rand.New(rand.NewPCG(1, 1)).Shuffle(n, func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	byTime := HalfLife{Time: halfLife * time.Second}
	for name, c := range map[string]struct {
		times    []Millis
		halfLife HalfLife
	}{"documents": {rising, HalfLife{Documents: halfLife}}, "rising": {rising, byTime}, "falling": {falling, byTime}, "shuffled": {shuffled, byTime}} {
		var got [2]float64
		for seed := range uint64(seeds) {
			s := feed(Config{SampleSize: 100, HalfLife: c.halfLife, Seed: seed}, c.times, 750)
			for i, w := range s.Weights() {
				got[2*(s.Sample()[i].time/1000-1)/n] += w / seeds
			}
		}
		if !floats.EqualApprox(got[:], want[:], 0.04) {
			t.Errorf("%s: the samples stand for %.0f, want %.0f", name, got, want)
		}
	}
}

func TestTheLatestTimeIgnoresStrays(t *testing.T) {
	const day, year = 86_400_000, 365 * 86_400_000
	times := make([]Millis, 500)
	for i := range times {
		times[i] = Millis(year + i*day/10)
	}
	want := times[len(times)-1]
	times[0], times[300], times[301] = 90*year, 70*year, 0
	if got := feed(Config{SampleSize: 100}, times, 50).Latest(); got != want {
		t.Errorf("the latest time is %v, want %v", got.Time(), want.Time())
	}
	after := slices.Concat(times, slices.Repeat([]Millis{5 * year}, strayRecords))
	if got := feed(Config{SampleSize: 100}, after, 10).Latest(); got != 5*year {
		t.Errorf("after a silence the latest time is %v", got.Time())
	}
}
