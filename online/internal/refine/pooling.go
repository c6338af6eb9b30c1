package refine

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// statsWeight is what online EM's counts weigh against the sample's. It is above
	// one because the sample's counts lean towards the topics that were fitted to it.
	statsWeight = 2
	// seedShare of the sample's counts is a new topic's first statistics. More would
	// steady the topic, and leave later documents less say in it.
	seedShare = 0.2
	// Until a new theme has a topic, its words count for the nearest old one. Statistics are dropped
	// if over maxForeignShare of them belongs to another topic. Less would drop them for mere noise.
	maxForeignShare = 0.05
)

// pooling joins the online EM statistics with the counts of a refinement, which numbers words and topics differently.
type pooling struct {
	stats   *Stats  // nil if there are none
	ids     []int32 // the refinement's number for each word of the basis, or −1
	columns []int   // the statistics' column for each topic, or −1
}

// newPooling is for a refinement whose first topics are those of the statistics.
func newPooling(basisWords, words *corpus.Vocabulary, topics int, stats *Stats) pooling {
	p := pooling{stats, slices.Repeat([]int32{-1}, basisWords.Len()), slices.Repeat([]int{-1}, topics)}
	for word, text := range basisWords.Words() {
		if id, ok := words.Find(text); ok {
			p.ids[word] = id
		}
	}
	for j := 0; stats != nil && j < len(stats.keys); j++ {
		p.columns[j] = j
	}
	return p
}

// withCandidates returns the known topics, followed by the candidates that are
// least like any of them, up to as many columns as candidates has. Neither needs
// to be normalised.
func withCandidates(w par.Workers, known, candidates *matrix.Dense) *matrix.Dense {
	similarity, nearest := similarities(w, candidates, known), make([]float64, candidates.Cols)
	for j := range nearest {
		nearest[j] = floats.Max(similarity.RawRowView(j))
	}
	order := matrix.Iota(candidates.Cols)
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(nearest[a], nearest[b]) })
	out := known.FirstColumns(max(known.Cols, candidates.Cols))
	for word := range out.Rows {
		row := out.Row(word)[known.Cols:]
		for j := range row {
			row[j] = candidates.Row(word)[order[j]]
		}
	}
	return out
}

// rejoin gives each topic the statistics of its duplicate among them, if it has one and that
// has not taken in another theme. They are over the given words.
func (r *Refiner) rejoin(words *corpus.Vocabulary, stats *Stats) {
	similarity := similarities(r.workers, r.corpus.Renumber(r.topics.Matrix, words), stats.counts)
	model := newTrainingLDA(r.workers, r.topics.Matrix, slices.Repeat([]float32{startAlpha}, r.topics.Matrix.Cols), r.plan.Prior)
	r.pooling.stats = stats
	r.workers.For(len(r.pooling.columns), 1, func(worker, j, _ int) {
		column := floats.MaxIdx(similarity.RawRowView(j))
		if similarity.At(j, column) > duplicateSimilarity && floats.MaxIdx(mat.Col(nil, column, similarity)) == j &&
			!r.pooling.isMixed(&r.eSteps[worker].Value, model, column, j) {
			r.pooling.columns[j] = column
		}
	})
}

// isMixed reads a column of the statistics as one long document, and says whether a topic other than its own has much of it.
func (p *pooling) isMixed(e *eStep, m *lda, column, own int) bool {
	var (
		ids    []int32
		counts []float32
		total  float32
	)
	for word, id := range p.ids {
		if n := p.stats.counts.Row(word)[column]; id >= 0 && n > minOccurrences {
			ids, counts, total = append(ids, id), append(counts, n), total+n
		}
	}
	if len(ids) == 0 {
		return false
	}
	for i := range counts {
		counts[i] *= maxLength / total
	}
	e.run(m, ids, counts)
	for i, j := range e.active {
		if int(j) != own && e.shares[i] > maxForeignShare {
			return true
		}
	}
	return false
}

// similarities returns the Bhattacharyya coefficient of each column of a with each of b. Neither needs to be normalised.
func similarities(w par.Workers, a, b *matrix.Dense) *mat.Dense {
	out, sumsA, sumsB := bhattacharyya(w, a, b), a.ColumnSums(), b.ColumnSums()
	out.Apply(func(i, j int, x float64) float64 { return x / math.Sqrt((sumsA[i]+tiny32)*(sumsB[j]+tiny32)) }, out)
	return out
}

// addTo adds the statistics to the sample's expected counts. The words of the
// basis keep the total that they had, since the statistics say nothing of the others.
func (p *pooling) addTo(w par.Workers, counts *matrix.Dense) {
	const wordsPerTask = 256
	if p.stats == nil {
		return
	}
	var words, ids []int32
	for word, id := range p.ids {
		if id >= 0 {
			words, ids = append(words, int32(word)), append(ids, id)
		}
	}
	ones := slices.Repeat([]float32{1}, len(ids))
	scales, added := make([]float32, counts.Stride), make([]float32, p.stats.counts.Stride)
	counts.Combine(scales, ids, ones)
	p.stats.counts.Combine(added, words, ones)
	for j, column := range p.columns {
		if column >= 0 {
			scales[j] /= scales[j] + statsWeight*added[column]
		}
	}
	w.For(len(ids), wordsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			row, more := counts.Row(int(ids[i])), p.stats.counts.Row(int(words[i]))
			for j, column := range p.columns {
				if column >= 0 {
					row[j] = (row[j] + statsWeight*more[column]) * scales[j]
				}
			}
		}
	})
}

// mergeColumns follows [Refiner.mergeColumns]. The statistics of merged topics are added, under the key of the first.
func (p *pooling) mergeColumns(into []int32, column []int, left int) {
	columns, copied := slices.Repeat([]int{-1}, left), false
	for j, to := range into {
		if to < 0 || p.columns[j] < 0 {
			continue
		}
		first := columns[column[to]]
		if first < 0 {
			columns[column[to]] = p.columns[j]
			continue
		}
		if !copied { // the engine keeps its statistics if the refinement fails
			p.stats, copied = p.stats.clone(), true
		}
		for word := range p.stats.counts.Rows {
			row := p.stats.counts.Row(word)
			row[first] += row[p.columns[j]]
		}
	}
	p.columns = columns
}

// Stats returns the online EM statistics for the refined topics, after Run. A
// topic that had none starts from a part of its counts in the sample.
func (r *Refiner) Stats() *Stats {
	p, old := &r.pooling, r.pooling.stats
	if old == nil {
		old = newStats(len(p.ids), nil)
		old.documents = seedShare * floats.Sum(r.corpus.Weights)
	}
	keys := make([]int, len(p.columns))
	for j, column := range p.columns {
		keys[j] = old.nextKey + j
		if column >= 0 {
			keys[j] = old.keys[column]
		}
	}
	out := old.forKeys(keys)
	out.nextKey = old.nextKey + len(keys)
	for j, column := range p.columns {
		for word, id := range p.ids {
			if column < 0 && id >= 0 {
				out.counts.Row(word)[j] = float32(seedShare*r.topics.sizes[j]) * r.topics.Matrix.Row(int(id))[j]
			}
		}
	}
	return out
}
