package moments

import (
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
)

// batchSize is how many documents are folded at once. A larger batch visits
// each word's sums less often, and its scratch falls out of the cache.
const batchSize = 4096

// Observer is shown each batch's document-term matrix, so that other statistics
// can be gathered without counting and transposing again.
type Observer interface {
	// ByDocument gets the counts before they are capped. It may lower them, but not below the cap.
	ByDocument(counts *matrix.Sparse, weights []float64)
	// ByWord gets the transpose, and the place in it of each entry. It may overwrite the values.
	ByWord(counts *matrix.Sparse, places []int32)
}

// Accumulator folds documents into sums. It holds only scratch, and belongs to one goroutine.
type Accumulator struct {
	workers par.Workers

	counters      []par.Padded[corpus.Counter]
	parts         []matrix.Sparse // the batch's counts, in the pieces that workers built
	byDoc, byWord matrix.Sparse
	places        []int32 // of byDoc's entries in byWord; empty unless an observer needs them
	weights       []docWeights

	projected     matrix.Dense // p = Wᵀn, for each document
	wide, triples []float64    // the same in float64, and the weight of each p⊗p⊗p

	pairCoefs, correctionCoefs []float32    // for each entry of byWord
	pairRows, correctionRows   matrix.Dense // a row for each worker
}

// NewAccumulator returns an accumulator that works on so many threads.
func NewAccumulator(w par.Workers) *Accumulator { return &Accumulator{workers: w} }

// Fold adds weighted texts to s. The observer may be nil.
func (a *Accumulator) Fold(s *Sums, texts []corpus.Text, weights []float64, observer Observer) {
	texts, weights = corpus.Passages(texts, weights)
	for lo := 0; lo < len(texts); lo += batchSize {
		hi := min(lo+batchSize, len(texts))
		a.count(s.basis, texts[lo:hi])
		a.places = a.places[:0]
		if observer != nil {
			a.places = matrix.Sized(a.places, len(a.byDoc.IDs))
			observer.ByDocument(&a.byDoc, weights[lo:hi])
		}
		a.foldDocuments(s, weights[lo:hi])
		a.foldWords(s)
		if observer != nil {
			observer.ByWord(&a.byWord, a.places)
		}
	}
}

// Sum returns the sums of weighted texts.
func (a *Accumulator) Sum(b *Basis, texts []corpus.Text, weights []float64) *Sums {
	s := NewSums(b)
	a.Fold(s, texts, weights, nil)
	return s
}

func (a *Accumulator) count(b *Basis, texts []corpus.Text) {
	const docsPerTask = 128
	if a.parts == nil {
		a.parts, a.counters = make([]matrix.Sparse, batchSize/docsPerTask), make([]par.Padded[corpus.Counter], a.workers.Count())
	}
	a.workers.For(len(texts), docsPerTask, func(worker, lo, hi int) {
		part := a.parts[lo/docsPerTask] // a copy, since neighbours share a cache line
		part.Reset(b.vocabulary.Len())
		counter := &a.counters[worker].Value
		for _, text := range texts[lo:hi] {
			counter.AppendRow(&part, b.vocabulary, b.boilerplate, text)
		}
		a.parts[lo/docsPerTask] = part
	})
	a.byDoc.Reset(b.vocabulary.Len())
	for i := range (len(texts) + docsPerTask - 1) / docsPerTask {
		a.byDoc.Append(&a.parts[i])
	}
}

// foldDocuments projects each document, p = Wᵀn, and sketches p⊗p⊗p.
func (a *Accumulator) foldDocuments(s *Sums, weights []float64) {
	const docsPerTask = 64
	projection, n, dim := s.basis.projection, len(weights), s.basis.Dimensions()
	a.projected.Resize(n, dim)
	a.weights, a.wide, a.triples = matrix.Sized(a.weights, n), matrix.Sized(a.wide, n*dim), matrix.Sized(a.triples, n)
	a.workers.For(n, docsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			ids, counts := a.byDoc.Row(i)
			a.weights[i] = weigh(counts, weights[i])
			projection.Combine(a.projected.Padded(i), ids, counts)
			a.triples[i] = a.weights[i].triple
			matrix.Widen(a.wide[i*dim:][:dim], a.projected.Row(i))
		}
	})
	for _, d := range a.weights {
		s.weight, s.pending = s.weight+d.total, s.pending+d.single
	}
	// The transposition that foldWords needs takes one thread, so it runs beside the sketching.
	a.workers.For(2, 1, func(_, task, _ int) {
		if task == 0 {
			s.basis.eachBlock(func(i int, b block) { s.third[i].AddCubes(a.triples, b.of(mat.NewDense(n, dim, a.wide))) })
		} else {
			a.byWord.Transpose(&a.byDoc, a.places)
		}
	})
}

// foldWords adds the batch to the sums that have a row for each word.
func (a *Accumulator) foldWords(s *Sums) {
	const wordsPerTask = 32
	projection, entries := s.basis.projection, len(a.byWord.IDs)
	if s.correction == nil {
		s.correction = matrix.NewDense(projection.Rows, projection.Cols)
	}
	a.pairCoefs, a.correctionCoefs = matrix.Sized(a.pairCoefs, entries), matrix.Sized(a.correctionCoefs, entries)
	// Every other row is unused, which keeps workers off each other's cache lines.
	a.pairRows.Resize(2*a.workers.Count(), projection.Cols)
	a.correctionRows.Resize(2*a.workers.Count(), projection.Cols)
	a.workers.For(projection.Rows, wordsPerTask, func(worker, lo, hi int) {
		pairRow, correctionRow := a.pairRows.Padded(2*worker), a.correctionRows.Padded(2*worker)
		for word := lo; word < hi; word++ {
			from, to := a.byWord.Span(word)
			if from == to {
				continue
			}
			var single, pair, triple float64
			for e := from; e < to; e++ {
				n, d := float64(a.byWord.Values[e]), &a.weights[a.byWord.IDs[e]]
				single, pair, triple = single+n*d.single, pair+n*d.pairCorrection, triple+n*d.tripleCorrection
				a.pairCoefs[e], a.correctionCoefs[e] = float32(n*d.pair), float32(-3*n*d.tripleCorrection)
			}
			a.projected.Combine(pairRow, a.byWord.IDs[from:to], a.pairCoefs[from:to])
			a.projected.Combine(correctionRow, a.byWord.IDs[from:to], a.correctionCoefs[from:to])
			s.first[word] += single
			k, w := kernel.Best, projection.Padded(word)
			k.AddScaled(pairRow, w, float32(-pair))
			k.AddWide(s.second.RawRowView(word), pairRow)
			k.AddScaled(correctionRow, w, float32(2*triple))
			k.AddScaled(s.correction.Padded(word), correctionRow, 1)
		}
	})
}
