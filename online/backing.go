package online

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	evidenceWeight = 2   // against the sample, whose counts lean towards the topics that were fitted to it
	seedShare      = 0.2 // of the sample's counts is a new topic's first evidence
)

// backing ties evidence to the words and topics of a refinement.
type backing struct {
	known   *evidence // nil if there is none
	ids     []int32   // the refinement's number for each of the frame's words, or −1
	columns []int     // the evidence's column for each topic, or −1
}

// newBacking is for so many topics or more, of which the first are the evidence's.
func newBacking(f *frame, words *vocabulary, topics int, v *evidence) backing {
	b := backing{v, make([]int32, len(f.words)), slices.Repeat([]int{-1}, topics)}
	for word, text := range f.words {
		if id, ok := words.ids.FindString(text); ok {
			b.ids[word] = id
		} else {
			b.ids[word] = -1
		}
	}
	for j := 0; v != nil && j < len(v.keys); j++ {
		b.columns[j] = j
	}
	return b
}

// challenged returns the known topics, and then those of the tensor's that are least like any of them,
// so that there are as many in all as the tensor has. Both are up to a factor.
func challenged(w par.Workers, known, tensor *matrix.Dense) *matrix.Dense {
	alike := likeness(w, tensor, known)
	scales, nearest := known.ColumnSums(), tensor.ColumnSums()
	for j, sum := range scales {
		scales[j] = 1 / math.Sqrt(sum+1e-20)
	}
	for j, sum := range nearest {
		nearest[j] = floats.Max(floats.MulTo(alike.RawRowView(j), alike.RawRowView(j), scales)) / math.Sqrt(sum+1e-20)
	}
	order := matrix.Iota(tensor.Cols)
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(nearest[a], nearest[b]) })
	out := known.FirstColumns(tensor.Cols)
	for word := range out.Rows {
		row := out.Row(word)[known.Cols:]
		for j := range row {
			row[j] = tensor.Row(word)[order[j]]
		}
	}
	return out
}

// blend adds the evidence to the sample's counts. The frame's words keep the
// total that they had, since the evidence says nothing of the others.
func (b *backing) blend(w par.Workers, counts *matrix.Dense) {
	if b.known == nil {
		return
	}
	own, added := make([]float32, counts.Stride), make([]float32, b.known.counts.Stride)
	var words, ids []int32
	for word, id := range b.ids {
		if id >= 0 {
			words, ids = append(words, int32(word)), append(ids, id)
		}
	}
	ones := slices.Repeat([]float32{1}, len(ids))
	counts.Combine(own, ids, ones)
	b.known.counts.Combine(added, words, ones)
	for j, column := range b.columns {
		if column >= 0 {
			own[j] /= own[j] + evidenceWeight*added[column]
		}
	}
	w.For(len(ids), 256, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			row, more := counts.Row(int(ids[i])), b.known.counts.Row(int(words[i]))
			for j, column := range b.columns {
				if column >= 0 {
					row[j] = (row[j] + evidenceWeight*more[column]) * own[j]
				}
			}
		}
	})
}

// merge follows mergeColumns. Of twins, the evidence of the first stays.
func (b *backing) merge(into []int32, column []int, left int) {
	columns := slices.Repeat([]int{-1}, left)
	for j, to := range into {
		if to >= 0 && columns[column[to]] < 0 {
			columns[column[to]] = b.columns[j]
		}
	}
	b.columns = columns
}

// renewed returns the evidence for the refined topics. Those that had none start from a part of the sample's.
func (b *backing) renewed(r *refinement) *evidence {
	known := b.known
	if known == nil {
		known = newEvidence(len(b.ids), nil)
		known.documents = seedShare * floats.Sum(r.weights)
	}
	keys := make([]int, len(b.columns))
	for j, column := range b.columns {
		if keys[j] = known.nextKey + j; column >= 0 {
			keys[j] = known.keys[column]
		}
	}
	out := known.only(keys)
	out.nextKey = known.nextKey + len(keys)
	for j, column := range b.columns {
		for word, id := range b.ids {
			if column < 0 && id >= 0 {
				out.counts.Row(word)[j] = float32(seedShare*r.sizes[j]) * r.topics.Row(int(id))[j]
			}
		}
	}
	return out
}
