package refine

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// duplicateSimilarity is the Bhattacharyya coefficient from which two topics are
	// merged. Lower would join related themes; higher would publish one theme twice.
	duplicateSimilarity = 0.8
	// minSimilarity is added before the logarithm, so that unrelated topics are a finite distance apart.
	minSimilarity = 1e-3
	// A topic with under negligibleShare of an even share is always dropped.
	negligibleShare = 0.005

	// A topic's importance is its share of the words, with two bonuses. A rising
	// topic counts as risingImportance times its recent share, if that is more, which
	// lets a young theme in at the cost of some passing ones.
	risingImportance = 0.7
	// A topic of the last model counts incumbentImportance times, so that near ties
	// do not flip. More would steady the ids, and keep better topics out.
	incumbentImportance = 2
)

// importances returns how much each topic is worth keeping.
func (r *Refiner) importances() []float64 {
	const minShare = 1e-9
	t := &r.topics
	importance := floats.ScaleTo(make([]float64, len(t.sizes)), 1/floats.Sum(t.sizes), t.sizes)
	for j, incumbent := range r.plan.Incumbents(t) {
		importance[j] *= max(1, risingImportance*t.Recent.Shares[j]/(t.Shares[j]+minShare))
		if incumbent || r.pooling.columns[j] >= 0 {
			importance[j] *= incumbentImportance
		}
	}
	return importance
}

// bhattacharyya returns Σ √(a·b) for each column of a with each column of b.
func bhattacharyya(w par.Workers, a, b *matrix.Dense) *mat.Dense {
	const rowsAtOnce = 4096 // which spares a copy of the whole
	out, rootsA, rootsB := mat.NewDense(a.Cols, b.Cols, nil), new(matrix.Dense), new(matrix.Dense)
	if a == b {
		rootsB = rootsA
	}
	for first := 0; first < a.Rows; first += rowsAtOnce {
		setRoots(w, rootsA, a, first, min(rowsAtOnce, a.Rows-first))
		if a != b {
			setRoots(w, rootsB, b, first, rootsA.Rows)
		}
		out.Add(out, matrix.Gram(w, rootsA, rootsB))
	}
	return out
}

// setRoots sets dst to the square roots of some rows of src.
func setRoots(w par.Workers, dst, src *matrix.Dense, first, rows int) {
	const entriesPerTask = 1 << 15
	dst.Resize(rows, src.Cols)
	w.For(len(dst.Data), entriesPerTask, func(_, lo, hi int) {
		for i, p := range src.Data[first*src.Stride:][lo:hi] {
			dst.Data[lo+i] = float32(math.Sqrt(float64(p)))
		}
	})
}

// reduce merges duplicate topics and drops negligible ones. Then it drops those
// that are cheapest to lose, by Ward's criterion, until the planned number is
// left. Merging those would mix two themes, whereas the next sweep finds each of
// their documents a better topic. Unless it is final, it stops at the planned
// number even if duplicates are left.
func (r *Refiner) reduce(final bool) {
	const mandatory = -100 // a cost that sorts ahead of every optional one
	n, distances := r.topics.Matrix.Cols, bhattacharyya(r.workers, r.topics.Matrix, r.topics.Matrix)
	distances.Apply(func(_, _ int, similarity float64) float64 { return -math.Log(similarity + minSimilarity) }, distances)
	into, importance, duplicateDistance := matrix.Iota(n), r.importances(), -math.Log(duplicateSimilarity)
	left := n
	for ; left > 1 && (final || left > r.plan.Topics); left-- {
		cheapest, from, to := math.Inf(1), 0, 0
		for i := range n {
			for j, distance := range distances.RawRowView(i) {
				if int(into[i]) != i || int(into[j]) != j || i == j || importance[i] > importance[j] {
					continue
				}
				cost := distance * importance[i] * importance[j] / (importance[i] + importance[j])
				if distance < duplicateDistance || importance[i] < negligibleShare/float64(n) {
					cost = distance + mandatory
				}
				if cost < cheapest {
					cheapest, from, to = cost, i, j
				}
			}
		}
		if left <= r.plan.Topics && cheapest >= 0 {
			break
		}
		if distances.At(from, to) < duplicateDistance {
			importance[to] += importance[from]
		} else {
			to = -1
		}
		for j := range into {
			if int(into[j]) == from {
				into[j] = int32(to)
			}
		}
	}
	if left < n {
		r.mergeColumns(into, left)
	}
}

// mergeColumns adds each topic j to topic into[j], or drops it if that is −1. That leaves left topics.
func (r *Refiner) mergeColumns(into []int32, left int) {
	t := &r.topics
	column, next := make([]int, len(into)), 0 // the new column of each topic that stays
	for j := range into {
		if int(into[j]) == j {
			column[j] = next
			next++
		}
	}
	for _, shares := range []*[]float64{&t.Shares, &t.Earlier.Shares, &t.Recent.Shares} {
		sums := make([]float64, left)
		for j, to := range into {
			if to >= 0 {
				sums[column[to]] += (*shares)[j]
			}
		}
		normalise(sums)
		*shares = sums
	}
	r.pooling.mergeColumns(into, column, left)
	// The rows get shorter, so each can be written over those that have been read.
	old, sizes := *t.Matrix, make([]float32, len(into))
	for j, size := range t.sizes {
		sizes[j] = float32(size)
	}
	t.Matrix.Resize(old.Rows, left)
	row := t.Matrix.Filled(0)
	for word := range old.Rows {
		clear(row)
		for j, p := range old.Row(word) {
			if into[j] >= 0 {
				row[column[into[j]]] += p * sizes[j]
			}
		}
		copy(t.Matrix.Padded(word), row)
	}
	r.normalise()
	r.alphas = r.plan.Prior.alphas(t.Shares)
}
