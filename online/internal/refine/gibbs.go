package refine

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/streamd/streamd/internal/num/matrix"
)

// The symmetric Dirichlet priors of Gibbs sampling, at their customary values.
const (
	gibbsAlpha = 0.1  // on a document's topics
	gibbsBeta  = 0.01 // on a topic's words
)

// gibbsFromRandom discards the topics, as a baseline that shows what the spectral start is worth.
func gibbsFromRandom(ctx context.Context, r *Refiner) error {
	topics := r.topics.Matrix
	for word := range topics.Rows {
		copy(topics.Padded(word), topics.Filled(1))
	}
	r.topics.pins.mask(topics)
	return gibbsFromTopics(ctx, r)
}

// gibbsFromTopics runs collapsed Gibbs sampling over the sample, on one thread.
// An extra first sweep draws each token's topic from the topics as they stand.
func gibbsFromTopics(ctx context.Context, r *Refiner) error {
	topics, rng := r.topics.Matrix, rand.New(rand.NewPCG(r.plan.Seed, 2))
	var (
		k          = topics.Cols
		counts     = matrix.NewDense(topics.Rows, k) // of each word in each topic, weighted
		sizes      = slices.Repeat([]float64{gibbsBeta * float64(topics.Rows)}, k)
		inverse    = slices.Repeat([]float32{1}, k) // of the sizes
		inDoc      = make([]float32, k)
		cumulative = make([]float32, k)
		assigned   []uint16 // each token's topic
	)
	for sweep := range r.plan.Sweeps + 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		from, beta, token := counts, float32(gibbsBeta), 0
		if sweep == 0 {
			from, beta = topics, 0
		}
		for d := range r.sampled {
			ids, repeats := r.corpus.Counts.Row(d)
			weight, length := float32(r.corpus.Weights[d]), 0
			count := func(word int32, topic uint16, by float32) {
				inDoc[topic] += by
				counts.Row(int(word))[topic] += by * weight
				sizes[topic] += float64(by * weight)
				if sweep > 0 {
					inverse[topic] = float32(1 / sizes[topic])
				}
			}
			for _, n := range repeats {
				length += int(n)
			}
			clear(inDoc)
			for _, topic := range assigned[token:min(len(assigned), token+length)] {
				inDoc[topic]++
			}
			for e, word := range ids {
				for range int(repeats[e]) {
					if sweep == 0 {
						assigned = append(assigned, 0)
					} else {
						count(word, assigned[token], -1)
					}
					var total float32
					for j, n := range from.Row(int(word)) {
						total += (inDoc[j] + gibbsAlpha) * (n + beta) * inverse[j]
						cumulative[j] = total
					}
					topic, _ := slices.BinarySearch(cumulative[:k-1], rng.Float32()*total)
					assigned[token] = uint16(topic)
					count(word, uint16(topic), 1)
					token++
				}
			}
		}
		for j, size := range sizes {
			inverse[j] = float32(1 / size)
		}
	}
	for word := range counts.Rows {
		for j, n := range counts.Row(word) {
			topics.Row(word)[j] = max(0, n) + smoothing
		}
	}
	r.topics.pins.hold(topics)
	r.normalise()
	return nil
}
