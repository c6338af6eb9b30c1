package moments

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// countCap is the most that one word counts in a document. Real text repeats
	// words far more than LDA expects, and the cube would magnify that.
	countCap = 2
	// lengthCap is the most that a document weighs; below it, a document weighs its
	// length. Long documents have less noise, but a few must not decide the topics.
	lengthCap = 200
)

// docWeights is a document's total weight, and the weight of each of its words,
// ordered pairs and ordered triples. All are zero if it has no word.
//
// The diagonal correction takes out the pairs and triples in which an occurrence stands
// twice. A document that would then have none keeps them, and its correction weighs zero.
type docWeights struct {
	total, single, pair, triple      float64
	pairCorrection, tripleCorrection float64
}

// weigh caps counts in place, and returns the weights of a document that counts multiplicity times.
func weigh(counts []float32, multiplicity float64) docWeights {
	var length float64
	for i, n := range counts {
		if n > countCap {
			n, counts[i] = countCap, countCap
		}
		length += float64(n)
	}
	if length == 0 {
		return docWeights{}
	}
	w := multiplicity * min(length, lengthCap)
	d := docWeights{total: w, single: w / length, pair: w, triple: w / (length * length * length)}
	if length > 1 {
		d.pair = d.single / (length - 1)
		d.pairCorrection = d.pair
	}
	if length >= corpus.MinWords {
		d.triple = d.pair / (length - 2)
		d.tripleCorrection = d.triple
	}
	return d
}

// Sums are the weighted raw moments of documents in one basis. They are linear,
// so forgetting is scaling and merging is adding.
type Sums struct {
	basis  *Basis
	weight float64
	first  []float64     // over words
	second *mat.Dense    // over word pairs, with one side projected: words × dimensions
	third  []thirdMoment // over word triples, with all sides projected, for each block

	// correction is the diagonal correction that third still lacks. It removes the
	// triples in which an occurrence pairs with itself: w⊗w⊗v, for each word's row w
	// of the basis and its row v here. Sketching that takes two FFTs a word, so it is
	// put off until applyCorrection. It is nil when nothing is pending.
	correction *matrix.Dense
	// pending measures the correction: the weight of its documents, each over its
	// length, since a long document has a smaller share of such triples.
	pending float64
}

// NewSums returns the sums of no documents.
func NewSums(b *Basis) *Sums {
	if s := b.spare.Swap(nil); s != nil {
		return s
	}
	words := b.projection.Rows
	s := &Sums{basis: b, first: make([]float64, words), second: mat.NewDense(words, b.Dimensions(), nil)}
	for _, block := range b.blocks {
		s.third = append(s.third, b.newThird(block))
	}
	return s
}

// Basis returns the basis that the documents were projected by.
func (s *Sums) Basis() *Basis { return s.basis }

// Weight returns the documents' total weight.
func (s *Sums) Weight() float64 { return s.weight }

// Scale multiplies every document's weight by c.
func (s *Sums) Scale(c float64) {
	if c == 1 {
		return
	}
	s.weight, s.pending = c*s.weight, c*s.pending
	floats.Scale(c, s.first)
	floats.Scale(c, s.second.RawMatrix().Data)
	for _, t := range s.third {
		t.Scale(c)
	}
	if s.correction != nil {
		s.correction.Scale(float32(c))
	}
}

// add takes in t, which has the same basis and must not be used again.
func (s *Sums) add(t *Sums) {
	s.weight, s.pending = s.weight+t.weight, s.pending+t.pending
	floats.Add(s.first, t.first)
	floats.Add(s.second.RawMatrix().Data, t.second.RawMatrix().Data)
	for i, third := range s.third {
		third.add(1, t.third[i])
	}
	if s.correction == nil {
		s.correction, t.correction = t.correction, nil
	} else if t.correction != nil {
		s.correction.Blend(1, t.correction)
	}
	t.recycle()
}

// recycle clears s for the next NewSums, since fresh memory costs a page fault for each page.
func (s *Sums) recycle() {
	s.weight, s.pending = 0, 0
	clear(s.first)
	s.second.Zero()
	for _, t := range s.third {
		t.Scale(0)
	}
	if s.correction != nil {
		clear(s.correction.Data)
	}
	s.basis.spare.Store(s)
}

// Correct sketches all of the pending diagonal correction.
func (s *Sums) Correct() { s.applyCorrection(0) }

// applyCorrection sketches the largest rows of the correction, until at most maxPending is left.
func (s *Sums) applyCorrection(maxPending float64) {
	if s.correction == nil {
		return
	}
	projection, sizes := s.basis.projection, make([]float64, s.correction.Rows)
	for word := range sizes {
		sizes[word] = matrix.Squares(projection.Row(word)) * math.Sqrt(matrix.Squares(s.correction.Row(word)))
	}
	total, left, largestLeft := floats.Sum(sizes), 0.0, 0.0
	for _, size := range slices.Sorted(slices.Values(sizes)) {
		if (left+size)*s.pending >= maxPending*total {
			break
		}
		left, largestLeft = left+size, size
	}

	const batch = 512 // rows that are sketched at once
	n, u, v := 0, mat.NewDense(batch, projection.Cols, nil), mat.NewDense(batch, projection.Cols, nil)
	for word, size := range sizes {
		if size > largestLeft {
			matrix.Widen(u.RawRowView(n), projection.Row(word))
			matrix.Widen(v.RawRowView(n), s.correction.Row(word))
			clear(s.correction.Row(word))
			n++
		}
		if n == batch || n > 0 && word == projection.Rows-1 {
			s.basis.eachBlock(func(i int, b block) { s.third[i].AddProducts(b.of(firstRows(u, n)), b.of(firstRows(v, n))) })
			n = 0
		}
	}
	if left == 0 {
		s.correction, s.pending = nil, 0
	} else {
		s.pending *= left / total
	}
}

func firstRows(m *mat.Dense, n int) *mat.Dense {
	raw := m.RawMatrix()
	return mat.NewDense(n, raw.Cols, raw.Data[:n*raw.Cols])
}
