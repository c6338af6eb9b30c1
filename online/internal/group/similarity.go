package group

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/track"
)

const (
	// comparedWords is how many of a topic's likeliest words count. More find fainter relations, and cost more.
	comparedWords = 200
	// A topic's similarities are measured against the mean of its nearest few. Otherwise a cluster
	// of near twins would outweigh all the looser themes.
	nearest = 5
	// minScale is the least that they are measured against, so that a chance overlap is not magnified into a relation.
	minScale = 0.02
)

// profiles returns a row for each topic, with the square roots of its likeliest words' probabilities.
func profiles(topics []track.Topic) (*matrix.Sparse, *words.Table) {
	roots, table := new(matrix.Sparse), new(words.Table)
	for _, t := range topics {
		for _, w := range t.Words[:min(len(t.Words), comparedWords)] {
			roots.Add(table.Add([]byte(w.Word)), float32(math.Sqrt(float64(w.P))))
		}
		roots.EndRow()
	}
	roots.Cols = table.Len()
	return roots, table
}

// similarities returns a graph of the topics. The weight of an edge is the cosine of two profiles,
// with inverse topic frequencies as word weights. It is scaled locally, and cubed so that a few
// close relations count for more than many faint ones.
func similarities(roots *matrix.Sparse) graph {
	var byWord matrix.Sparse
	byWord.Transpose(roots, nil)
	n := roots.Rows()
	g := newGraph(n)
	for id := range byWord.Rows() {
		topics, values := byWord.Row(id)
		idf := math.Log(float64(n+1) / float64(len(topics)))
		for a, i := range topics {
			row, x := g[i], idf*idf*float64(values[a])
			for b, j := range topics[:a+1] {
				row[j] += x * float64(values[b])
			}
		}
	}
	lengths := make([]float64, n)
	for i, row := range g {
		lengths[i], row[i] = max(math.Sqrt(row[i]), math.SmallestNonzeroFloat32), 0
		for j := range i {
			row[j] /= lengths[i] * lengths[j]
			g[j][i] = row[j]
		}
	}
	scales := make([]float64, n)
	for i, row := range g {
		var top [nearest]float64
		least := 0
		for _, cosine := range row {
			if cosine > top[least] {
				top[least] = cosine
				least = floats.MinIdx(top[:])
			}
		}
		scales[i] = math.Sqrt(max(minScale, floats.Sum(top[:])/nearest))
	}
	for i, row := range g {
		for j, cosine := range row {
			x := cosine / (scales[i] * scales[j])
			row[j] = x * x * x
		}
	}
	return g
}
