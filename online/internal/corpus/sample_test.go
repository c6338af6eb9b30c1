package corpus

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestSampleWeightsAreUnbiased(t *testing.T) {
	const n, seeds = 3000, 200
	var want, got [2]float64 // of the older and the newer half
	for i := range n {
		want[2*i/n] += math.Exp2(float64(i-n) / 1000)
	}
	for seed := range uint64(seeds) {
		whole, part := sample{size: 100}, sample{size: 100}
		for i := range n {
			d := Doc{number: uint64(i), logWeight: float64(i) / 1000}
			d.priority = d.logWeight + draw(seed, d.number)
			if part.admits(d.priority) {
				part.add(d)
			}
			if i%750 == 749 {
				whole.merge(&part)
				part = sample{size: 100, threshold: whole.threshold}
			}
		}
		for i, w := range whole.weights(n / 1000) {
			got[2*whole.docs[i].number/n] += w / seeds
		}
	}
	if !floats.EqualApprox(got[:], want[:], 0.04) {
		t.Errorf("the samples stand for %.0f, want %.0f", got, want)
	}
}
