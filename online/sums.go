package online

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/matrix"
	"github.com/streamd/streamd/internal/par"
)

const (
	countCap  = 2    // a word counts at most so often in a document, which tames bursts
	lengthCap = 200  // a document weighs its length, up to this
	foldBatch = 4096 // documents folded at once
)

// damping is a document's weight, and the weight of each of its words, ordered
// pairs and ordered triples. All are zero if it has no triple.
type damping struct{ weight, single, pair, triple float64 }

// damp caps counts in place, and returns the damping of a document that stands for so many.
func damp(counts []float32, standsFor float64) damping {
	var length float64
	for i, n := range counts {
		if n > countCap {
			n, counts[i] = countCap, countCap
		}
		length += float64(n)
	}
	if length < MinWords {
		return damping{}
	}
	w := standsFor * min(length, lengthCap)
	return damping{w, w / length, w / length / (length - 1), w / length / (length - 1) / (length - 2)}
}

// sums are the weighted moments of documents, relative to one basis W. They add and scale.
type sums struct {
	frame  *frame
	weight float64
	first  []float64   // words
	second *mat.Dense  // word pairs, one side projected: words × dimensions
	third  thirdMoment // word triples, all sides projected

	// own holds, for each word w, a row v such that third still lacks w⊗w⊗v:
	// the triples in which an occurrence pairs with itself. Sketching it takes
	// two FFTs a word, so that waits for settle. It is nil when there is none.
	own *matrix.Dense
}

func newSums(f *frame) *sums {
	if s := f.spare.Swap(nil); s != nil {
		return s
	}
	return &sums{
		frame: f, first: make([]float64, f.basis.Rows),
		second: mat.NewDense(f.basis.Rows, f.basis.Cols, nil), third: f.newThird(),
	}
}

func (s *sums) scale(c float64) {
	if c == 1 {
		return
	}
	s.weight *= c
	floats.Scale(c, s.first)
	floats.Scale(c, s.second.RawMatrix().Data)
	s.third.Scale(c)
	if s.own != nil {
		for i := range s.own.Data {
			s.own.Data[i] *= float32(c)
		}
	}
}

// add takes in t, which has the same frame and is not used again.
func (s *sums) add(t *sums) {
	s.weight += t.weight
	floats.Add(s.first, t.first)
	floats.Add(s.second.RawMatrix().Data, t.second.RawMatrix().Data)
	s.third.add(1, t.third)
	if s.own == nil {
		s.own = t.own
	} else if t.own != nil {
		for i, x := range t.own.Data {
			s.own.Data[i] += x
		}
	}
	// Fresh memory costs a page fault for each page, so the next delta gets this.
	if t.own == s.own {
		t.own = nil
	} else if t.own != nil {
		clear(t.own.Data)
	}
	t.weight = 0
	clear(t.first)
	t.second.Zero()
	t.third.Scale(0)
	t.frame.spare.Store(t)
}

// settle moves own into third.
func (s *sums) settle() {
	if s.own == nil {
		return
	}
	const chunk = 512
	basis, n := s.frame.basis, 0
	u, v := mat.NewDense(chunk, basis.Cols, nil), mat.NewDense(chunk, basis.Cols, nil)
	for word := range basis.Rows {
		matrix.Widen(v.RawRowView(n), s.own.Row(word))
		if floats.Norm(v.RawRowView(n), 1) > 0 {
			matrix.Widen(u.RawRowView(n), basis.Row(word))
			n++
		}
		if n == chunk || n > 0 && word == basis.Rows-1 {
			s.third.AddProducts(firstRows(u, n), firstRows(v, n))
			n = 0
		}
	}
	s.own = nil
}

func firstRows(m *mat.Dense, n int) *mat.Dense {
	raw := m.RawMatrix()
	return mat.NewDense(n, raw.Cols, raw.Data[:n*raw.Cols])
}

// folding is the scratch in which batches of documents are folded.
type folding struct {
	workers par.Workers

	parts           []matrix.Sparse // the batch's counts, in the pieces that workers built
	tallies         []tally
	byDoc, byWord   matrix.Sparse
	damping         []damping
	projected       matrix.Dense
	wide, triples   []float64
	pairs, cubes    []float32 // coefficients for the entries of byWord
	pairSum, ownSum matrix.Dense
}

// fold adds documents to s, each standing for its weight.
func (f *folding) fold(s *sums, docs []passage, weights []float64) {
	for lo := 0; lo < len(docs); lo += foldBatch {
		hi := min(lo+foldBatch, len(docs))
		f.count(s.frame, docs[lo:hi])
		f.foldDocuments(s, weights[lo:hi])
		f.foldWords(s)
	}
}

func (f *folding) count(v *frame, docs []passage) {
	const grain = 128
	if f.parts == nil {
		f.parts, f.tallies = make([]matrix.Sparse, foldBatch/grain), make([]tally, f.workers.Count())
	}
	f.workers.For(len(docs), grain, func(worker, lo, hi int) {
		part := f.parts[lo/grain] // a copy, since neighbours share a cache line
		part.Reset(len(v.words))
		for _, doc := range docs[lo:hi] {
			v.appendRow(&part, &f.tallies[worker], v.boilerplate.strip(&f.tallies[worker].stripper, doc))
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
			f.triples[i] = f.damping[i].triple
			basis.Combine(f.projected.Padded(i), ids, counts)
			matrix.Widen(f.wide[i*basis.Cols:][:basis.Cols], f.projected.Row(i))
		}
	})
	for _, d := range f.damping {
		s.weight += d.weight
	}
	// The transposition that foldWords needs takes one thread, so it runs beside the sketching.
	f.workers.For(2, 1, func(_, task, _ int) {
		if task == 0 {
			s.third.AddCubes(f.triples, mat.NewDense(n, basis.Cols, f.wide))
		} else {
			f.byWord.Transpose(&f.byDoc, nil)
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
			second, own, twice := s.second.RawRowView(word), s.own.Row(word), float32(2*triple)
			for j, w := range basis.Row(word) {
				second[j] += float64(pairSum[j]) - pair*float64(w)
				own[j] += ownSum[j] + twice*w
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
	f.fold(out, docs, s.weights(age))
	return out
}
