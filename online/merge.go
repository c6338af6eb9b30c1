package online

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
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

// likeness returns the Bhattacharyya coefficient of each column of a with each of b, times the roots of their sums.
func likeness(w par.Workers, a, b *matrix.Dense) *mat.Dense {
	const run = 4096 // rows at a time, which spares a copy of the whole
	out, rootsA, rootsB := mat.NewDense(a.Cols, b.Cols, nil), new(matrix.Dense), new(matrix.Dense)
	if a == b {
		rootsB = rootsA
	}
	for first := 0; first < a.Rows; first += run {
		if setRoots(w, rootsA, a, first, min(run, a.Rows-first)); a != b {
			setRoots(w, rootsB, b, first, rootsA.Rows)
		}
		out.Add(out, matrix.Gram(w, rootsA, rootsB))
	}
	return out
}

func setRoots(w par.Workers, dst, src *matrix.Dense, first, rows int) {
	dst.Resize(rows, src.Cols)
	w.For(len(dst.Data), 1<<15, func(_, lo, hi int) {
		for i, p := range src.Data[first*src.Stride:][lo:hi] {
			dst.Data[lo+i] = float32(math.Sqrt(float64(p)))
		}
	})
}

// reduce merges twins and drops negligible topics. Then it drops those that are
// cheapest to lose, by Ward's rule, until at most k are left. Merging those
// would mix two themes, where the next sweep finds each document a better home.
// Unless it is final, it stops at k whatever is left.
func (r *refinement) reduce(k int, live []theme, final bool) {
	n, distances := r.topics.Cols, likeness(r.workers, r.topics, r.topics)
	distances.Apply(func(_, _ int, alike float64) float64 { return -math.Log(alike + 1e-3) }, distances)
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
	// The rows get shorter, so each can be written over those that have been read.
	old, sizes := *r.topics, make([]float32, len(into))
	for j, size := range r.sizes {
		sizes[j] = float32(size)
	}
	r.topics.Resize(old.Rows, left)
	row := r.topics.Filled(0)
	for word := range old.Rows {
		clear(row)
		for j, p := range old.Row(word) {
			if into[j] >= 0 {
				row[column[into[j]]] += p * sizes[j]
			}
		}
		copy(r.topics.Padded(word), row)
	}
	r.normalise()
	r.prior = r.temper.priorOf(r.shares)
}
