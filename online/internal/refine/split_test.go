package refine

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
)

// Three themes have ten words each, and the first topic starts with two of them.
func TestOnlyATopicOfTwoThemesIsSplit(t *testing.T) {
	const themes, size = 3, testWords / 3
	rng, words, start := rand.New(rand.NewPCG(1, 1)), make([]string, testWords), matrix.NewDense(testWords, 2)
	for word := range words {
		words[word], start.Row(word)[word/size/2] = fmt.Sprint("w", word), 1
	}
	c := &corpus.Corpus{Vocabulary: corpus.NewVocabulary(words), Counts: matrix.Sparse{Cols: testWords}}
	for d := range 300 {
		for _, word := range rng.Perm(size)[:5] {
			c.Counts.Add(int32(d%themes*size+word), 1)
		}
		c.Counts.EndRow()
		c.Weights = append(c.Weights, 1)
	}
	r := New(2, c, corpus.NewStream(corpus.Config{}), Plan{Method: EM, Prior: batchPrior, Topics: 10})
	if _, err := r.Run(t.Context(), c.Vocabulary, start, nil); err != nil { // with no sweeps, it only sets the start
		t.Fatal(err)
	}
	splits := r.findSplits(r.expectMembers(true))
	r.maximise(smoothing)
	r.applySplits(splits)
	if len(splits) != 1 {
		t.Fatalf("%d topics were split, want one", len(splits))
	}
	for theme := range themes {
		var held [themes]float32
		for word := theme * size; word < (theme+1)*size; word++ {
			for j, p := range r.topics.Matrix.Row(word) {
				held[j] += p
			}
		}
		if max(held[0], held[1], held[2]) < 0.95 {
			t.Errorf("theme %d makes up %.2f of the topics", theme, held)
		}
	}
}
