package online

import (
	"cmp"
	"slices"

	"github.com/streamd/streamd/internal/matrix"
	"github.com/streamd/streamd/internal/words"
)

// vocabulary numbers words. It does not change once it is built.
type vocabulary struct {
	words []string
	ids   words.Table
}

func newVocabulary(list []string) *vocabulary {
	v := &vocabulary{words: list}
	for _, word := range list {
		v.ids.Add([]byte(word))
	}
	return v
}

// tally adds up a document's repeated words as they go into a row.
type tally struct {
	places []int32 // where each word was last put; trusted only if the row agrees
	stripper
}

func (t *tally) add(rows *matrix.Sparse, start int, id int32, count int) {
	for int(id) >= len(t.places) {
		t.places = append(t.places, 0)
	}
	if at := int(t.places[id]); at >= start && at < len(rows.IDs) && rows.IDs[at] == id {
		rows.Values[at] += float32(count)
		return
	}
	t.places[id] = int32(len(rows.IDs))
	rows.Add(id, float32(count))
}

// appendRow adds to rows the counts of a document's known words.
func (v *vocabulary) appendRow(rows *matrix.Sparse, t *tally, packed []byte) {
	for start := len(rows.IDs); len(packed) > 0; {
		word, count, size := nextWord(packed)
		if id, ok := v.ids.Find(word); ok {
			t.add(rows, start, id, count)
		}
		packed = packed[size:]
	}
	rows.EndRow()
}

// corpus is sampled documents as counts over the vocabulary drawn from them,
// commonest word first. Since the vocabulary is drawn afresh each time, a word
// enters and leaves with its documents, and no state is tied to its number.
type corpus struct {
	*vocabulary
	counts  matrix.Sparse
	weights []float64

	boilerplate boilerplate // that was taken out of the documents
	sequence    []int32     // their words in order; −1 for a break or a word outside the vocabulary
}

// newCorpus keeps the limit words that occur in the greatest weight of
// documents. Unless the documents are very few, a word must occur in two.
func newCorpus(docs []kept, weights []float64, limit int, b boilerplate) *corpus {
	var (
		c     = &corpus{weights: weights, boilerplate: b}
		all   words.Table
		t     tally
		bytes int
	)
	for _, d := range docs {
		bytes += len(d.packed)
	}
	c.counts.IDs, c.counts.Values = make([]int32, 0, bytes/8), make([]float32, 0, bytes/8)
	c.sequence = make([]int32, 0, bytes/6)
	for _, d := range docs {
		c.sequence = append(c.sequence, -1)
		for packed, start := b.strip(&t.stripper, d.passage), len(c.counts.IDs); len(packed) > 0; {
			if packed[0] == 0 {
				c.sequence = append(c.sequence, -1)
			}
			word, count, size := nextWord(packed)
			id := all.Add(word)
			t.add(&c.counts, start, id, count)
			c.sequence = append(c.sequence, id)
			packed = packed[size:]
		}
		c.counts.EndRow()
	}

	spread, weight := make([]int, all.Len()), make([]float64, all.Len())
	for i, w := range weights {
		ids, _ := c.counts.Row(i)
		for _, id := range ids {
			spread[id]++
			weight[id] += w
		}
	}
	order := slices.DeleteFunc(matrix.Iota(all.Len()), func(id int32) bool { return spread[id] < 2 && len(docs) >= 100 })
	slices.SortFunc(order, func(a, b int32) int { return cmp.Or(cmp.Compare(weight[b], weight[a]), cmp.Compare(a, b)) })
	list, renumber := make([]string, min(limit, len(order))), slices.Repeat([]int32{-1}, all.Len())
	for id := range list {
		renumber[order[id]] = int32(id)
	}
	for id, word := range all.All {
		if renumber[id] >= 0 {
			list[renumber[id]] = string(word)
		}
	}
	c.vocabulary = newVocabulary(list)
	for i, id := range c.sequence {
		if id >= 0 {
			c.sequence[i] = renumber[id]
		}
	}
	keepColumns(&c.counts, &c.counts, 0, len(list), func(id int32) int32 { return renumber[id] })
	return c
}

// commonest returns the counts of the first n words alone, from a row on.
func (c *corpus) commonest(n, first int) *matrix.Sparse {
	from, _ := c.counts.Span(first)
	size := len(c.counts.IDs) - int(from) + n // with room for a dense row
	rows := &matrix.Sparse{IDs: make([]int32, 0, size), Values: make([]float32, 0, size)}
	keepColumns(rows, &c.counts, first, n, func(id int32) int32 { return id })
	return rows
}

// keepColumns sets dst, which may be src, to the rows from first on, and of
// those the entries whose new column is from 0 to cols−1.
func keepColumns(dst, src *matrix.Sparse, first, cols int, renumber func(int32) int32) {
	old := *src
	e, _ := old.Span(first)
	dst.Reset(cols)
	for _, end := range old.Ends[first:] {
		for ; e < end; e++ {
			if id := renumber(old.IDs[e]); id >= 0 && int(id) < cols {
				dst.Add(id, old.Values[e])
			}
		}
		dst.EndRow()
	}
}
