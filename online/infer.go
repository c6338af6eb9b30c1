package online

import (
	"cmp"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	inferPrior = 0.1
	inferFloor = 0.01 // of a word's mean probability that every topic grants it
	leastP     = 1e-20
	leastShare = 0.01 // below which a topic is left out of an answer
)

// Share is a topic's share of a document.
type Share struct {
	ID    int     `json:"id"`
	Share float64 `json:"share"`
}

// Inferrer tells which topics a document is about. It is safe for concurrent use.
type Inferrer struct {
	words   words.Table
	palette *palette
	ids     []int
}

// NewInferrer returns an inferrer for topics, which should hold their whole distributions.
func NewInferrer(topics []Topic) *Inferrer {
	in := new(Inferrer)
	for _, t := range topics {
		in.ids = append(in.ids, t.ID)
		for _, w := range t.Words {
			if w.P > leastP {
				in.words.Add([]byte(w.Word))
			}
		}
	}
	table := matrix.NewDense(in.words.Len(), len(topics))
	for j, t := range topics {
		for _, w := range t.Words {
			if id, _ := in.words.FindString(w.Word); w.P > leastP {
				table.Row(int(id))[j] = w.P
			}
		}
	}
	for word := range in.words.Len() {
		var total float32
		row := table.Row(word)
		for _, p := range row {
			total += p
		}
		for j := range row {
			row[j] += inferFloor * total / float32(len(row))
		}
	}
	in.palette = newPalette(table, slices.Repeat([]float32{inferPrior}, len(topics)), temper{sparsity: 0.5, activeShare: leastShare})
	return in
}

// Infer returns a document's topics in falling share, which sums to one, and
// how many of its words the topics know. If they know none, it has no topics.
func (in *Inferrer) Infer(d *Document) (shares []Share, known int) {
	var (
		ids    []int32
		counts []float32
		places = map[int32]int{}
	)
	for word, count := range d.All {
		if id, ok := in.words.Find(word); ok {
			at, seen := places[id]
			if !seen {
				at, places[id] = len(ids), len(ids)
				ids, counts = append(ids, id), append(counts, 0)
			}
			counts[at] += float32(count)
			known += count
		}
	}
	if shares = []Share{}; known == 0 {
		return shares, 0
	}
	var (
		m     mixer
		total float64
	)
	m.mix(make([]float32, in.palette.topics.Stride), in.palette, ids, counts)
	for i, j := range m.active {
		if share := float64(m.shares[i]); share >= min(leastShare, 0.5/float64(len(in.ids))) {
			shares, total = append(shares, Share{in.ids[j], share}), total+share
		}
	}
	for i := range shares {
		shares[i].Share /= total
	}
	slices.SortStableFunc(shares, func(a, b Share) int { return cmp.Compare(b.Share, a.Share) })
	return shares, known
}
