package online_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/streamd/streamd/online"
)

// Words that no document has make the model too large for a dense matrix, and must change no answer.
func TestInferenceIsTheSameUnderASparseModel(t *testing.T) {
	const vocabulary = 300
	rng := rand.New(rand.NewPCG(1, 1))
	topics := make([]online.Topic, online.MaxTopics)
	for j := range topics {
		topics[j].ID = j
		for rank, word := range rng.Perm(vocabulary)[:10] {
			topics[j].Words = append(topics[j].Words, online.Word{Word: fmt.Sprint("w", word), P: 0.3 / float32(1+rank)})
		}
	}
	dense := online.NewInferrer(topics)
	for i := range 50_000 {
		words := &topics[i%len(topics)].Words
		*words = append(*words, online.Word{Word: fmt.Sprint("rare", i), P: 1e-4})
	}
	sparse := online.NewInferrer(topics)
	near := func(a, b online.Share) bool { return a.ID == b.ID && math.Abs(a.Share-b.Share) < 1e-5 }
	for range 20 {
		var d online.Document
		for range 30 {
			d.Add(fmt.Append(nil, "w", rng.IntN(vocabulary)), 1+rng.IntN(3))
		}
		want, _ := dense.Infer(&d)
		if got, _ := sparse.Infer(&d); len(got) == 0 || !slices.EqualFunc(got, want, near) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}
