package corpus

import (
	"cmp"
	"math"
	"slices"
)

// fadedAge is the age, in half-lives, at which a document leaves the sample
// even if there is room. By then it weighs a thousandth of a new one.
const fadedAge = 10

// Doc is a sampled document. Its text never changes, so samples share it.
type Doc struct {
	text      Text
	number    uint64  // how many documents came before it
	logWeight float64 // log₂ of its weight, which is the stream's age at its time
	priority  float64 // log₂ of its weight over a uniform draw
}

// Docs is sampled documents, in the order of their arrival.
type Docs []Doc

// Texts returns the documents' words.
func (docs Docs) Texts() []Text {
	texts := make([]Text, len(docs))
	for i, d := range docs {
		texts[i] = d.text
	}
	return texts
}

// First returns the number of the first document in its stream. There must be one.
func (docs Docs) First() uint64 { return docs[0].number }

// Since returns the documents from a number on.
func (docs Docs) Since(number uint64) Docs {
	at, _ := slices.BinarySearchFunc(docs, number, func(d Doc, n uint64) int { return cmp.Compare(d.number, n) })
	return docs[at:]
}

// Subsample returns a copy of the n documents of highest priority, which is a fair sample of them all.
func (docs Docs) Subsample(n int) Docs {
	threshold := docs.cutoff(n)
	return slices.DeleteFunc(slices.Clone(docs), func(d Doc) bool { return d.priority <= threshold })
}

// cutoff returns the highest priority after the first n, or zero if there is none.
func (docs Docs) cutoff(n int) float64 {
	if len(docs) <= n {
		return 0
	}
	priorities := make([]float64, len(docs))
	for i, d := range docs {
		priorities[i] = d.priority
	}
	slices.Sort(priorities)
	return priorities[len(priorities)-n-1]
}

// sample is a priority sample (Duffield, Lund and Thorup). A document's
// priority is its weight over a uniform draw, and the highest priorities stay.
// Each document then stands for its own weight or for the threshold, whichever
// is more, which makes sums over the sample unbiased. Samples can be merged.
type sample struct {
	size      int
	threshold float64 // log₂ of the highest priority dropped; weights start at one
	docs      Docs
}

// draw returns −log₂ of a uniform draw that depends only on its arguments (SplitMix64).
func draw(seed, number uint64) float64 {
	x := seed*0xd1342543de82ef95 + (number+1)*0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return -math.Log2((float64((x^x>>31)>>12) + 0.5) / (1 << 52))
}

func (s *sample) admits(priority float64) bool { return priority > s.threshold }

// add lets the sample grow by half before it is trimmed, which spreads the cost of the sort.
func (s *sample) add(d Doc) {
	s.docs = append(s.docs, d)
	if len(s.docs) > s.size+s.size/2 {
		s.trim()
	}
}

func (s *sample) merge(later *sample) {
	s.threshold, s.docs = max(s.threshold, later.threshold), append(s.docs, later.docs...)
	s.trim()
}

// trim raises the threshold until the sample is within its size, and drops what has faded.
func (s *sample) trim() {
	if len(s.docs) == 0 {
		return
	}
	s.threshold = max(s.threshold, s.docs[len(s.docs)-1].logWeight-fadedAge, s.docs.cutoff(s.size))
	s.docs = slices.DeleteFunc(s.docs, func(d Doc) bool { return !s.admits(d.priority) })
}

// weights returns what each document stands for, where a document of the given age counts as one.
func (s *sample) weights(age float64) []float64 {
	weights := make([]float64, len(s.docs))
	for i, d := range s.docs {
		weights[i] = math.Exp2(max(d.logWeight, s.threshold) - age)
	}
	return weights
}
