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
	// A spare topic is merged into one that it has relatedSimilarity to, and is otherwise dropped.
	// Lower would mix two themes; higher would lose the words that only the spare one has.
	relatedSimilarity = 0.3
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
		if t.Shares[j] == 0 { // no sampled document is about it
			importance[j] = 0
		}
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

// merger ranks the ways to lose one topic, by Ward's criterion.
type merger struct {
	distances  *mat.Dense
	importance []float64
	into       []int32 // the topic that each has gone to: itself at first, and −1 if it was dropped
	partners   []int   // the topic of no less importance that each is cheapest to merge with
	costs      []float64
	pins       []*pin // of each topic, or nil
}

// findPartner sets a topic's partner and cost. A cost is negative if the topic must go.
func (m *merger) findPartner(i int) {
	const mandatory = -100 // sorts ahead of every optional cost
	m.costs[i] = math.Inf(1)
	if m.pins[i] != nil {
		return
	}
	own, duplicateDistance := m.importance[i], -math.Log(duplicateSimilarity)
	for j, distance := range m.distances.RawRowView(i) {
		// A pin stays, so one that leads a theme takes in a more important topic too.
		if int(m.into[j]) != j || i == j || own > m.importance[j] && (m.pins[j] == nil || !m.pins[j].leads) {
			continue
		}
		cost := distance * own * m.importance[j] / (own + m.importance[j])
		if distance < duplicateDistance || own < negligibleShare/float64(len(m.into)) {
			cost = distance + mandatory
		}
		if cost < m.costs[i] {
			m.costs[i], m.partners[i] = cost, j
		}
	}
}

// remove merges a topic into its partner if their similarity is over related, and drops it otherwise.
func (m *merger) remove(from int, related float64) {
	to := m.partners[from]
	if m.distances.At(from, to) >= -math.Log(related) {
		to = -1
	}
	for j := range m.into {
		if int(m.into[j]) == from {
			m.into[j] = int32(to)
		}
	}
	m.costs[from] = math.Inf(1)
	var before float64
	if to >= 0 {
		before = m.importance[to]
		m.importance[to] += m.importance[from]
	}
	for i, partner := range m.partners {
		overtaken := to >= 0 && m.importance[i] >= before && m.importance[i] <= m.importance[to]
		if int(m.into[i]) == i && (partner == from || partner == to || overtaken) {
			m.findPartner(i)
		}
	}
}

// reduce merges duplicate topics and drops negligible ones. Then it removes those that are
// cheapest to lose, until the wanted number is left. Unless it is final, it stops at that
// number even if duplicates are left. A topic is merged into one whose similarity is over related,
// and is otherwise dropped: the next sweep then finds each of its documents a better topic.
func (r *Refiner) reduce(want int, final bool, related float64) {
	r.reduceBy(bhattacharyya(r.workers, r.topics.Matrix, r.topics.Matrix), want, final, related)
}

// reduceBy is reduce with the given similarities of the topics, which it overwrites.
func (r *Refiner) reduceBy(similarities *mat.Dense, want int, final bool, related float64) {
	n, distances := r.topics.Matrix.Cols, similarities
	for _, pair := range twins(r.topics.Matrix) { // they count as duplicates
		distances.Set(pair[0], pair[1], max(duplicateSimilarity, distances.At(pair[0], pair[1])))
		distances.Set(pair[1], pair[0], distances.At(pair[0], pair[1]))
	}
	distances.Apply(func(_, _ int, similarity float64) float64 { return -math.Log(similarity + minSimilarity) }, distances)
	m := merger{distances, r.importances(), matrix.Iota(n), make([]int, n), make([]float64, n), make([]*pin, n)}
	for j := range n {
		m.pins[j] = r.topics.pins.at(j)
	}
	for i := range n {
		m.findPartner(i)
	}
	left := n
	for ; left > 1 && (final || left > want); left-- {
		from := floats.MinIdx(m.costs)
		if math.IsInf(m.costs[from], 1) || left <= want && (m.costs[from] >= 0 || left <= r.plan.Distinct) {
			break
		}
		m.remove(from, related)
	}
	if left < n {
		r.mergeColumns(m.into, left)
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
	for i, p := range t.pins {
		t.pins[i].column = column[p.column]
	}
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
