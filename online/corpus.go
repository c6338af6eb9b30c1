package online

import (
	"cmp"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

// corpus is sampled documents as counts over the vocabulary drawn from them,
// commonest word first. Since the vocabulary is drawn afresh each time, a word
// enters and leaves with its documents, and no state is tied to its number.
type corpus struct {
	*vocabulary
	counts  matrix.Sparse
	weights []float64

	boilerplate boilerplate // that was taken out of the documents
	sequences   [][]int32   // their words in order, in pieces; −1 for a break or a word outside the vocabulary
}

// reading is what one worker has made of a run of documents, in its own numbers for words.
type reading struct {
	words    words.Table
	counts   matrix.Sparse
	sequence []int32
	numbers  []int32 // that the corpus has for those
}

func read(docs []kept, b boilerplate) *reading {
	var (
		t     tally
		bytes int
	)
	for _, d := range docs {
		bytes += len(d.packed)
	}
	r := &reading{sequence: make([]int32, 0, bytes/5)}
	r.counts.IDs, r.counts.Values = make([]int32, 0, bytes/10), make([]float32, 0, bytes/10)
	for _, d := range docs {
		packed := b.strip(&t.stripper, d.passage)
		t.begin(r.words.Len()+len(packed)/2, len(packed)/2)
		at := len(r.sequence) + 1
		sequence := slices.Grow(append(r.sequence, -1), len(packed))[:at+len(packed)]
		for len(packed) > 0 {
			word, count, size := nextWord(packed)
			id := r.words.Add(word)
			t.add(id, count)
			sequence[at] = -1
			at += bit(packed[0] == 0)
			sequence[at] = id
			packed, at = packed[size:], at+1
		}
		r.sequence = sequence[:at]
		t.end(&r.counts)
	}
	return r
}

// newCorpus keeps the limit words that occur in the greatest weight of
// documents. Unless the documents are very few, a word must occur in two.
// It shares the strings of an earlier vocabulary, which may be nil.
func newCorpus(w par.Workers, docs []kept, weights []float64, limit int, b boilerplate, earlier *vocabulary) *corpus {
	const mostReadings = 8 // since joining their tables takes one thread
	readings := make([]*reading, max(1, min(mostReadings, w.Count(), len(docs))))
	w.For(len(readings), 1, func(_, i, _ int) {
		readings[i] = read(docs[i*len(docs)/len(readings):(i+1)*len(docs)/len(readings)], b)
	})
	all, word := &readings[0].words, []byte(nil)
	readings[0].numbers = matrix.Iota(all.Len())
	for _, r := range readings[1:] {
		r.numbers = make([]int32, r.words.Len())
		for id := range r.numbers {
			word = r.words.Word(word, int32(id))
			r.numbers[id] = all.Add(word)
		}
	}

	order := commonestFirst(readings, weights, all.Len())
	list, renumber := make([]string, min(limit, len(order))), slices.Repeat([]int32{-1}, all.Len())
	for id := range list {
		word = all.Word(word, order[id])
		list[id], renumber[order[id]] = earlier.spelling(word), int32(id)
	}
	c := &corpus{vocabulary: newVocabulary(list), weights: weights, boilerplate: b}
	w.For(len(readings), 1, func(_, i, _ int) { readings[i].renumber(renumber, len(list)) })
	entries := 0
	for _, r := range readings {
		entries += len(r.counts.IDs)
	}
	entries += entries / 8 // for the recent documents, which a refinement adds
	c.counts = matrix.Sparse{Cols: len(list), IDs: make([]int32, 0, entries), Values: make([]float32, 0, entries)}
	for _, r := range readings {
		c.counts.Append(&r.counts)
		c.sequences = append(c.sequences, r.sequence)
	}
	return c
}

// commonestFirst returns the words that are not too rare, by their weight of documents and then as they came.
func commonestFirst(readings []*reading, weights []float64, words int) []int32 {
	spread, weight, doc := make([]int32, words), make([]float64, words), 0
	for _, r := range readings {
		for i := range r.counts.Rows() {
			ids, _ := r.counts.Row(i)
			for _, id := range ids {
				spread[r.numbers[id]]++
				weight[r.numbers[id]] += weights[doc]
			}
			doc++
		}
	}
	order := slices.DeleteFunc(matrix.Iota(words), func(id int32) bool { return spread[id] < 2 && len(weights) >= 100 })
	slices.SortFunc(order, func(a, b int32) int {
		if weight[a] != weight[b] {
			return 2*bit(weight[a] < weight[b]) - 1
		}
		return cmp.Compare(a, b)
	})
	return order
}

// renumber goes on from the corpus's first numbers to its final ones, which are −1 for a word that is left out.
func (r *reading) renumber(final []int32, words int) {
	numbers := append(make([]int32, 0, 1+len(r.numbers)), -1)
	for _, id := range r.numbers {
		numbers = append(numbers, final[id])
	}
	for i, id := range r.sequence {
		r.sequence[i] = numbers[id+1]
	}
	keepColumns(&r.counts, &r.counts, 0, words, numbers[1:])
}

// commonest returns the counts of the first n words alone, from a row on.
func (c *corpus) commonest(n, first int) *matrix.Sparse {
	from, _ := c.counts.Span(first)
	size := len(c.counts.IDs) - int(from) + n // with room for a dense row
	rows := &matrix.Sparse{IDs: make([]int32, size), Values: make([]float32, size)}
	keepColumns(rows, &c.counts, first, n, matrix.Iota(len(c.words)))
	return rows
}

// keepColumns sets dst, which may be src and has room for all, to the rows from
// first on, and of those the entries whose new column is from 0 to cols−1.
func keepColumns(dst, src *matrix.Sparse, first, cols int, renumber []int32) {
	old, n := *src, 0
	e, _ := old.Span(first)
	dst.Cols, dst.Ends = cols, dst.Ends[:0]
	for _, end := range old.Ends[first:] {
		for ; e < end; e++ {
			id := renumber[old.IDs[e]]
			dst.IDs[n], dst.Values[n] = id, old.Values[e]
			n += bit(uint32(id) < uint32(cols))
		}
		dst.Ends = append(dst.Ends, int32(n))
	}
	dst.IDs, dst.Values = dst.IDs[:n], dst.Values[:n]
}
