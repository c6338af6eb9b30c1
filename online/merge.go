package online

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/matrix"
	"github.com/streamd/streamd/internal/par"
)

const (
	twinLikeness = 0.8   // the Bhattacharyya coefficient from which two topics are one
	negligible   = 0.005 // of an even share, below which a topic is none
	// A topic is worth its share of the words, but more if it is rising, and
	// more if it is in the model already, so that near ties do not flip.
	risingWorth    = 0.7 // times its recent share, if that is more than its share
	incumbentWorth = 2
)

// worths returns what each topic is worth keeping.
func (r *refinement) worths(live []theme) []float64 {
	worth := floats.ScaleTo(make([]float64, len(r.sizes)), 1/floats.Sum(r.sizes), r.sizes)
	for j, theme := range r.match(live, len(live)) {
		worth[j] *= max(1, risingWorth*r.fresh.shares[j]/(r.shares[j]+1e-9))
		if theme >= 0 || r.evidence.columns[j] >= 0 {
			worth[j] *= incumbentWorth
		}
	}
	return worth
}

// rootsOf returns the square roots of topics, whose products are Bhattacharyya coefficients.
func rootsOf(w par.Workers, topics *matrix.Dense) *matrix.Dense {
	roots := matrix.NewDense(topics.Rows, topics.Cols)
	w.For(len(roots.Data), 1<<16, func(_, lo, hi int) {
		for i, p := range topics.Data[lo:hi] {
			roots.Data[lo+i] = float32(math.Sqrt(float64(p)))
		}
	})
	return roots
}

// reduce merges twins and drops negligible topics. Then it drops those that are
// cheapest to lose, by Ward's rule, until at most k are left. Merging those
// would mix two themes, where the next sweep finds each document a better home.
// Unless it is final, it stops at k whatever is left.
func (r *refinement) reduce(k int, live []theme, final bool) {
	n, roots := r.topics.Cols, rootsOf(r.workers, r.topics)
	distances := matrix.Gram(r.workers, roots, roots)
	distances.Apply(func(_, _ int, likeness float64) float64 { return -math.Log(likeness + 1e-3) }, distances)
	into, worth, twins := matrix.Iota(n), r.worths(live), -math.Log(twinLikeness)
	left := n
	for ; left > 1 && (final || left > k); left-- {
		least, from, to := math.Inf(1), 0, 0
		for i := range n {
			for j, distance := range distances.RawRowView(i) {
				if int(into[i]) != i || int(into[j]) != j || i == j || worth[i] > worth[j] {
					continue
				}
				cost := distance * worth[i] * worth[j] / (worth[i] + worth[j])
				if distance < twins || worth[i] < negligible/float64(n) {
					cost = distance - 100 // ahead of all that is optional
				}
				if cost < least {
					least, from, to = cost, i, j
				}
			}
		}
		if left <= k && least >= 0 {
			break
		}
		if distances.At(from, to) < twins {
			worth[to] += worth[from]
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

// mergeColumns adds each topic j to topic into[j], of which there are so many, or drops it if that is −1.
func (r *refinement) mergeColumns(into []int32, left int) {
	column, next := make([]int, len(into)), 0
	for j := range into {
		if int(into[j]) == j {
			column[j] = next
			next++
		}
	}
	for _, shares := range []*[]float64{&r.shares, &r.older.shares, &r.fresh.shares} {
		sums := make([]float64, left)
		for j, to := range into {
			if to >= 0 {
				sums[column[to]] += (*shares)[j]
			}
		}
		toShares(sums)
		*shares = sums
	}
	r.evidence.merge(into, column, left)
	merged := matrix.NewDense(r.topics.Rows, left)
	for word := range merged.Rows {
		row := merged.Row(word)
		for j, p := range r.topics.Row(word) {
			if into[j] >= 0 {
				row[column[into[j]]] += p * float32(r.sizes[j])
			}
		}
	}
	r.topics = merged
	r.normalise()
	r.prior = r.temper.priorOf(r.shares)
}
