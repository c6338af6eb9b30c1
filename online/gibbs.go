package online

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	gibbsAlpha = 0.1  // on each topic of a document
	gibbsBeta  = 0.01 // on each word of a topic
)

// gibbs refines r.topics by collapsed Gibbs sampling over the sample, on one
// thread. The first sweep draws each word's topic from r.topics as they stand.
func (r *refinement) gibbs(ctx context.Context, o Options) error {
	k, rng := r.topics.Cols, rand.New(rand.NewPCG(o.Seed, 2))
	if o.Refine == RefineGibbsRandom {
		for word := range r.topics.Rows {
			copy(r.topics.Row(word), slices.Repeat([]float32{1}, k))
		}
	}
	var (
		counts   = matrix.NewDense(r.topics.Rows, k) // of each word in each topic, weighted
		sizes    = slices.Repeat([]float64{gibbsBeta * float64(r.topics.Rows)}, k)
		inverse  = slices.Repeat([]float32{1}, k) // of the sizes
		inDoc    = make([]float32, k)
		odds     = make([]float32, k)
		assigned []uint16
	)
	for sweep := range o.Sweeps + 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		from, smooth, token := counts, float32(gibbsBeta), 0
		if sweep == 0 {
			from, smooth = r.topics, 0
		}
		for d := range r.sampled {
			ids, repeats := r.counts.Row(d)
			weight, length := float32(r.weights[d]), 0
			move := func(word int32, topic uint16, by float32) {
				inDoc[topic] += by
				counts.Row(int(word))[topic] += by * weight
				if sizes[topic] += float64(by * weight); sweep > 0 {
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
						move(word, assigned[token], -1)
					}
					var total float32
					for j, n := range from.Row(int(word)) {
						total += (inDoc[j] + gibbsAlpha) * (n + smooth) * inverse[j]
						odds[j] = total
					}
					topic, _ := slices.BinarySearch(odds[:k-1], rng.Float32()*total)
					assigned[token] = uint16(topic)
					move(word, uint16(topic), 1)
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
			r.topics.Row(word)[j] = max(0, n) + smoothing
		}
	}
	r.normalise()
	return nil
}
