package refine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/matrix"
)

// plainEM returns a document's topic proportions of greatest likelihood.
func plainEM(table *matrix.Dense, ids []int32) []float64 {
	shares := slices.Repeat([]float64{1}, table.Cols)
	for range 100 {
		next := make([]float64, len(shares))
		for _, id := range ids {
			parts := make([]float64, len(shares))
			for j, p := range table.Row(int(id)) {
				parts[j] = shares[j] * float64(p)
			}
			floats.AddScaled(next, 1/floats.Sum(parts)/float64(len(ids)), parts)
		}
		shares = next
	}
	return shares
}

// Each document draws its words from two of many topics. Plain EM gives a few percent to others by chance, which the prior does not.
func TestTheSparseEStepAgreesWithPlainEM(t *testing.T) {
	const words, topics = 3000, 2 * denseTopics
	rng := rand.New(rand.NewPCG(1, 1))
	table := randomTopics(rng, words, topics, 100)
	m := newTrainingLDA(2, table, slices.Repeat([]float32{0.01}, topics), batchPrior)
	for range 10 {
		about, ids := rng.Perm(topics)[:2], []int32(nil)
		for word := range int32(words) {
			if row := table.Row(int(word)); rng.Float32() < 30*(row[about[0]]+row[about[1]]) {
				ids = append(ids, word)
			}
		}
		var (
			e eStep
			p proportions
		)
		e.run(m, ids, slices.Repeat([]float32{1}, len(ids)))
		p.reset(1, m)
		p.set(0, &e)
		got := table.Filled(0)
		p.combine(got, matrix.Iota(1), []float32{1 / float32(len(ids))})
		for j, want := range plainEM(table, ids) {
			if math.Abs(float64(got[j])-want) > 0.05 || len(p.sparse) == 0 {
				t.Fatalf("topic %d has %.3f, want %.3f, in a document about %v", j, got[j], want, about)
			}
		}
	}
}

func TestOnlyTheStrongestTopicsStayActive(t *testing.T) {
	e := eStep{active: matrix.Iota(3 * maxActive), dense: slices.Repeat([]float32{1}, 3*maxActive)}
	e.dense[2*maxActive] = 2
	e.keepStrongest()
	if len(e.active) != maxActive || !slices.Contains(e.active, 2*maxActive) {
		t.Errorf("%v are active, want %d with the strongest among them", e.active, maxActive)
	}
}
