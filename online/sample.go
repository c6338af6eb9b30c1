package online

import (
	"cmp"
	"math"
	"slices"
)

// faded is the age, in half-lives, at which a document leaves the sample.
const faded = 10

// kept is a sampled document. Its bytes never change, so samples share them.
type kept struct {
	passage
	number uint64  // how many documents came before it
	born   float64 // the stream's age when it came
	key    float64 // log₂ of its priority
}

// sample is a priority sample (Duffield, Lund and Thorup) of documents of weight
// 2^born: a document's priority is its weight over a uniform draw, and the
// highest stay. Each stands for its own weight or for the highest priority
// dropped, whichever is more, so sums over the sample are unbiased. Samples merge.
type sample struct {
	size  int
	floor float64 // log₂ of the highest priority dropped; weights start at one
	docs  []kept  // in the order that they came
}

// luck returns −log₂ of a uniform draw that depends only on its arguments (SplitMix64).
func luck(seed, number uint64) float64 {
	x := seed*0xd1342543de82ef95 + (number+1)*0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return -math.Log2((float64((x^x>>31)>>12) + 0.5) / (1 << 52))
}

func (s *sample) wants(key float64) bool { return key > s.floor }

func (s *sample) add(d kept) {
	if s.docs = append(s.docs, d); len(s.docs) > s.size+s.size/2 {
		s.trim()
	}
}

func (s *sample) merge(t *sample) {
	s.floor, s.docs = max(s.floor, t.floor), append(s.docs, t.docs...)
	s.trim()
}

// trim raises the floor until the sample is within its size, and drops what has faded.
func (s *sample) trim() {
	if len(s.docs) == 0 {
		return
	}
	s.floor = max(s.floor, s.docs[len(s.docs)-1].born-faded, cutoff(s.docs, s.size))
	s.docs = slices.DeleteFunc(s.docs, func(d kept) bool { return !s.wants(d.key) })
}

// cutoff returns the highest key after the first n, or zero if there is none.
func cutoff(docs []kept, n int) float64 {
	if len(docs) <= n {
		return 0
	}
	keys := make([]float64, len(docs))
	for i, d := range docs {
		keys[i] = d.key
	}
	slices.Sort(keys)
	return keys[len(keys)-n-1]
}

// weights returns what each document stands for, where one born now counts as one.
func (s *sample) weights(now float64) []float64 {
	weights := make([]float64, len(s.docs))
	for i, d := range s.docs {
		weights[i] = math.Exp2(max(d.born, s.floor) - now)
	}
	return weights
}

// fewer returns a fair subsample of at most n documents.
func fewer(docs []kept, n int) []kept {
	floor := cutoff(docs, n)
	return slices.DeleteFunc(slices.Clone(docs), func(d kept) bool { return d.key <= floor })
}

// since returns the documents from a number on.
func since(docs []kept, number uint64) []kept {
	at, _ := slices.BinarySearchFunc(docs, number, func(d kept, n uint64) int { return cmp.Compare(d.number, n) })
	return docs[at:]
}
