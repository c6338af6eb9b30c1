package refine

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
)

const testWords = 30

func randomTopics(rng *rand.Rand, words, topics int, power float64) *matrix.Dense {
	m := matrix.NewDense(words, topics)
	for word := range words {
		for j := range topics {
			m.Row(word)[j] = float32(math.Pow(rng.Float64(), power)) + 1e-9
		}
	}
	m.NormaliseColumns(1)
	return m
}

// At a fixed point, each count is divided as the definition says, with sums taken afresh over all the other counts.
func TestCollapsedVariationalBayesMeetsItsDefinition(t *testing.T) {
	const topics, documents, pseudoCount, alpha = 3, 20, 0.1, 0.2
	rng, c := rand.New(rand.NewPCG(1, 1)), &corpus.Corpus{Counts: matrix.Sparse{Cols: testWords}}
	for d := range documents {
		for _, word := range rng.Perm(testWords / 2)[:6] {
			c.Counts.Add(int32(word+d%2*testWords/2), float32(1+rng.IntN(3)))
		}
		c.Counts.EndRow()
		c.Weights = append(c.Weights, 0.5+rng.Float64()/2)
	}
	prior := Prior{alpha: alpha - minPrior, maxTotal: 10}
	r := &Refiner{corpus: c, sampled: documents, topics: Topics{Matrix: randomTopics(rng, testWords, topics, 1)}}
	r.gammas.dense = *randomTopics(rng, documents, topics, 1)
	state := r.newCollapsed()
	addToAll(state.byWord, pseudoCount)
	for range 500 {
		state.sweep(prior, pseudoCount)
	}
	for d := range documents {
		for e, end := c.Counts.Span(d); e < end; e++ {
			var want [topics]float64
			for j := range want {
				inWord, inDocument, size := pseudoCount, alpha, pseudoCount*testWords
				for other := range documents {
					for f, end := c.Counts.Span(other); f < end; f++ {
						part := float64(state.responsibilities.Row(int(f))[j])
						size += c.Weights[other] * part
						if f != e && c.Counts.IDs[f] == c.Counts.IDs[e] {
							inWord += c.Weights[other] * part
						}
						if f != e && other == d {
							inDocument += part
						}
					}
				}
				want[j] = inWord * inDocument / size
			}
			normalise(want[:])
			for j, share := range want {
				if got := state.responsibilities.Row(int(e))[j] / c.Counts.Values[e]; math.Abs(float64(got)-share) > 0.01 {
					t.Fatalf("count %d has %.3f in topic %d, want %.3f", e, got, j, share)
				}
			}
		}
	}
}
