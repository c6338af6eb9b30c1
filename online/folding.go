package online

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

// folding is the scratch in which batches of documents are folded.
type folding struct {
	workers par.Workers

	parts           []matrix.Sparse // the batch's counts, in the pieces that workers built
	tallies         []apart[tally]
	byDoc, byWord   matrix.Sparse
	damping         []damping
	projected       matrix.Dense
	wide, triples   []float64
	pairs, cubes    []float32 // coefficients for the entries of byWord
	pairSum, ownSum matrix.Dense

	mixers []apart[mixer]
	mixes  matrix.Dense // documents × a guide's topics
	ratios []float32    // for the entries of byDoc, as a mixer leaves them, times the document's weight
	places []int32      // of those entries in byWord
}

// fold adds documents to s, each standing for its weight. With a guide, they add to its evidence too.
func (f *folding) fold(s *sums, docs []passage, weights []float64, g *guide) {
	for lo := 0; lo < len(docs); lo += foldBatch {
		hi := min(lo+foldBatch, len(docs))
		f.count(s.frame, docs[lo:hi])
		if f.places = f.places[:0]; g != nil {
			f.mix(g, weights[lo:hi])
		}
		f.foldDocuments(s, weights[lo:hi])
		f.foldWords(s)
		if g != nil {
			f.assign(s, g, weights[lo:hi])
		}
	}
}

func (f *folding) count(v *frame, docs []passage) {
	const grain = 128
	if f.parts == nil {
		f.parts, f.tallies = make([]matrix.Sparse, foldBatch/grain), make([]apart[tally], f.workers.Count())
	}
	f.workers.For(len(docs), grain, func(worker, lo, hi int) {
		part := f.parts[lo/grain] // a copy, since neighbours share a cache line
		part.Reset(len(v.words))
		t := &f.tallies[worker].own
		for _, doc := range docs[lo:hi] {
			v.appendRow(&part, t, v.boilerplate.strip(&t.stripper, doc))
		}
		f.parts[lo/grain] = part
	})
	f.byDoc.Reset(len(v.words))
	for i := range (len(docs) + grain - 1) / grain {
		f.byDoc.Append(&f.parts[i])
	}
}

// foldDocuments projects each document, p = Wᵀn, and sketches p⊗p⊗p.
func (f *folding) foldDocuments(s *sums, weights []float64) {
	basis, n := s.frame.basis, len(weights)
	f.projected.Resize(n, basis.Cols)
	f.damping, f.wide, f.triples = matrix.Sized(f.damping, n), matrix.Sized(f.wide, n*basis.Cols), matrix.Sized(f.triples, n)
	f.workers.For(n, 64, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			ids, counts := f.byDoc.Row(i)
			f.damping[i] = damp(counts, weights[i])
			basis.Combine(f.projected.Padded(i), ids, counts)
			f.triples[i] = f.damping[i].triple
			matrix.Widen(f.wide[i*basis.Cols:][:basis.Cols], f.projected.Row(i))
		}
	})
	for _, d := range f.damping {
		s.weight, s.unsettled = s.weight+d.weight, s.unsettled+d.single
	}
	// The transposition that foldWords needs takes one thread, so it runs beside the sketching.
	f.workers.For(2, 1, func(_, task, _ int) {
		if task == 0 {
			s.third.AddCubes(f.triples, mat.NewDense(n, basis.Cols, f.wide))
		} else {
			f.byWord.Transpose(&f.byDoc, f.places)
		}
	})
}

// foldWords adds the batch to the sums that have a row for each word.
func (f *folding) foldWords(s *sums) {
	basis := s.frame.basis
	if s.own == nil {
		s.own = matrix.NewDense(basis.Rows, basis.Cols)
	}
	f.pairs, f.cubes = matrix.Sized(f.pairs, len(f.byWord.IDs)), matrix.Sized(f.cubes, len(f.byWord.IDs))
	// Spare rows keep workers off each other's cache lines.
	f.pairSum.Resize(2*f.workers.Count(), basis.Cols)
	f.ownSum.Resize(2*f.workers.Count(), basis.Cols)
	f.workers.For(basis.Rows, 32, func(worker, lo, hi int) {
		pairSum, ownSum := f.pairSum.Padded(2*worker), f.ownSum.Padded(2*worker)
		for word := lo; word < hi; word++ {
			from, to := f.byWord.Span(word)
			if from == to {
				continue
			}
			var single, pair, triple float64
			for e := from; e < to; e++ {
				n, d := float64(f.byWord.Values[e]), &f.damping[f.byWord.IDs[e]]
				single, pair, triple = single+n*d.single, pair+n*d.pair, triple+n*d.triple
				f.pairs[e], f.cubes[e] = float32(n*d.pair), float32(-3*n*d.triple)
			}
			f.projected.Combine(pairSum, f.byWord.IDs[from:to], f.pairs[from:to])
			f.projected.Combine(ownSum, f.byWord.IDs[from:to], f.cubes[from:to])
			s.first[word] += single
			k, w := kernel.Best, basis.Padded(word)
			k.AddScaled(pairSum, w, float32(-pair))
			k.AddWide(s.second.RawRowView(word), pairSum)
			k.AddScaled(ownSum, w, float32(2*triple))
			k.AddScaled(s.own.Padded(word), ownSum, 1)
		}
	})
}

// mix finds the documents' mixes, from their counts before those are damped.
func (f *folding) mix(g *guide, weights []float64) {
	f.mixes.Resize(len(weights), len(g.keys))
	f.mixers, f.ratios, f.places = matrix.Sized(f.mixers, f.workers.Count()), matrix.Sized(f.ratios, len(f.byDoc.IDs)), matrix.Sized(f.places, len(f.byDoc.IDs))
	f.workers.For(len(weights), 64, func(worker, lo, hi int) {
		m := &f.mixers[worker].own
		for d := lo; d < hi; d++ {
			ids, counts := f.byDoc.Row(d)
			weight := float32(weights[d] * tame(counts))
			m.mix(f.mixes.Padded(d), g.palette, ids, counts)
			from, _ := f.byDoc.Span(d)
			for e, ratio := range m.ratios[:len(ids)] {
				f.ratios[int(from)+e] = weight * ratio
			}
		}
	})
}

// assign shares out the batch's words between the topics.
func (f *folding) assign(s *sums, g *guide, weights []float64) {
	if s.evidence == nil {
		s.evidence = newEvidence(g.topics.Rows, g.keys)
	}
	s.evidence = s.evidence.only(g.keys)
	s.evidence.documents += floats.Sum(weights)
	for e, place := range f.places {
		f.byWord.Values[place] = f.ratios[e]
	}
	f.pairSum.Resize(2*f.workers.Count(), len(g.keys))
	f.workers.For(g.topics.Rows, 32, func(worker, lo, hi int) {
		pull := f.pairSum.Padded(2 * worker)
		for word := lo; word < hi; word++ {
			if docs, ratios := f.byWord.Row(word); len(docs) > 0 {
				f.mixes.Combine(pull, docs, ratios)
				counts := s.evidence.counts.Padded(word)
				kernel.Best.MulAdd(counts, g.topics.Padded(word), pull, counts)
			}
		}
	})
}

// foldSample returns the sums that a sample stands for at an age.
func (f *folding) foldSample(fr *frame, s *sample, age float64) *sums {
	out, docs := newSums(fr), make([]passage, len(s.docs))
	for i, d := range s.docs {
		docs[i] = d.passage
	}
	f.fold(out, docs, s.weights(age), nil)
	return out
}
