package online

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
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
	// unsettled measures own: the weight of the documents in it, each over its length, as long ones have fewer such triples.
	unsettled float64

	evidence *evidence // nil until the stream has outgrown the sample, and there are topics in this frame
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
	s.weight, s.unsettled = c*s.weight, c*s.unsettled
	floats.Scale(c, s.first)
	floats.Scale(c, s.second.RawMatrix().Data)
	s.third.Scale(c)
	if s.own != nil {
		s.own.Scale(float32(c))
	}
	if s.evidence != nil {
		s.evidence.scale(c)
	}
}

// add takes in t, which has the same frame and is not used again.
func (s *sums) add(t *sums) {
	s.weight, s.unsettled = s.weight+t.weight, s.unsettled+t.unsettled
	floats.Add(s.first, t.first)
	floats.Add(s.second.RawMatrix().Data, t.second.RawMatrix().Data)
	s.third.add(1, t.third)
	if s.own == nil {
		s.own = t.own
	} else if t.own != nil {
		s.own.Blend(1, t.own)
	}
	if t.evidence != nil {
		if s.evidence != nil {
			s.evidence.add(t.evidence)
		}
		t.evidence.scale(0)
	}
	// Fresh memory costs a page fault for each page, so the next delta gets this.
	if t.own == s.own {
		t.own = nil
	} else if t.own != nil {
		clear(t.own.Data)
	}
	t.weight, t.unsettled = 0, 0
	clear(t.first)
	t.second.Zero()
	t.third.Scale(0)
	t.frame.spare.Store(t)
}

// settle moves the largest rows of own into third, until at most so much is unsettled.
func (s *sums) settle(most float64) {
	if s.own == nil {
		return
	}
	basis, sizes := s.frame.basis, make([]float64, s.own.Rows)
	for word := range sizes {
		sizes[word] = matrix.Squares(basis.Row(word)) * math.Sqrt(matrix.Squares(s.own.Row(word)))
	}
	total, left, least := floats.Sum(sizes), 0.0, 0.0
	for _, size := range slices.Sorted(slices.Values(sizes)) {
		if (left+size)*s.unsettled >= most*total {
			break
		}
		left, least = left+size, size
	}

	const chunk = 512
	n, u, v := 0, mat.NewDense(chunk, basis.Cols, nil), mat.NewDense(chunk, basis.Cols, nil)
	for word, size := range sizes {
		if size > least {
			matrix.Widen(u.RawRowView(n), basis.Row(word))
			matrix.Widen(v.RawRowView(n), s.own.Row(word))
			clear(s.own.Row(word))
			n++
		}
		if n == chunk || n > 0 && word == basis.Rows-1 {
			s.third.AddProducts(firstRows(u, n), firstRows(v, n))
			n = 0
		}
	}
	if left == 0 {
		s.own, s.unsettled = nil, 0
	} else {
		s.unsettled *= left / total
	}
}

func firstRows(m *mat.Dense, n int) *mat.Dense {
	raw := m.RawMatrix()
	return mat.NewDense(n, raw.Cols, raw.Data[:n*raw.Cols])
}
