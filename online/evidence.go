package online

import (
	"slices"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	evidenceMemory = 500_000 // documents
	guideSmoothing = 0.01    // occurrences that a guide grants every word in every topic
)

// evidence is how often topics have taken each word of a frame, in documents
// that the sample has no room for. A folder assigns each document's words once,
// by the evidence so far, which is online EM (Cappé and Moulines).
type evidence struct {
	keys      []int // name the columns; a key is not used again within a frame
	nextKey   int
	counts    *matrix.Dense // the frame's words × topics
	documents float64
}

func newEvidence(words int, keys []int) *evidence {
	return &evidence{keys: keys, counts: matrix.NewDense(words, len(keys))}
}

func (v *evidence) scale(c float64) {
	v.documents *= c
	v.counts.Scale(float32(c))
}

// add takes in later evidence, for the topics that v has. What was assigned by
// rougher topics fades: the n-th document weighs as n², up to evidenceMemory.
func (v *evidence) add(later *evidence) {
	if later.documents <= 0 {
		return
	}
	keep := v.documents / (v.documents + later.documents)
	v.counts.Blend(float32(keep*keep), later.only(v.keys).counts)
	v.documents = min(evidenceMemory, v.documents+later.documents)
}

// only returns the evidence for some keys, which is zero for those that v lacks. It may be v itself.
func (v *evidence) only(keys []int) *evidence {
	if slices.Equal(v.keys, keys) {
		return v
	}
	out, columns := newEvidence(v.counts.Rows, keys), make([]int, len(keys))
	for j, key := range keys {
		columns[j] = slices.Index(v.keys, key)
	}
	for word := range v.counts.Rows {
		from, to := v.counts.Row(word), out.counts.Row(word)
		for j, column := range columns {
			if column >= 0 {
				to[j] = from[column]
			}
		}
	}
	out.documents, out.nextKey = v.documents, v.nextKey
	return out
}

// guide is the topics by which a folder assigns words. It does not change.
type guide struct {
	*palette
	keys []int
}

func (v *evidence) guide(w par.Workers) *guide {
	topics := matrix.NewDense(v.counts.Rows, v.counts.Cols)
	ones, floor := topics.Filled(1), topics.Filled(guideSmoothing)
	w.For(topics.Rows, 1024, func(_, lo, hi int) {
		for word := lo; word < hi; word++ {
			kernel.Best.MulAdd(topics.Padded(word), v.counts.Padded(word), ones, floor)
		}
	})
	shares := topics.NormaliseColumns(w)
	toShares(shares)
	return &guide{newPalette(topics, assigning.priorOf(shares), assigning), v.keys}
}
