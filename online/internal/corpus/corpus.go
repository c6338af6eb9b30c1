package corpus

import (
	"cmp"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// maxShards bounds the parallelism of counting, since joining the shards' tables takes one thread.
	maxShards = 8
	// In a corpus of at least this many documents, a word must occur in two of
	// them. That keeps one-off ids out; a smaller corpus needs every word. See also [Stream.Corpus].
	pruneFrom = 100
)

// Corpus is documents as a document-term matrix, over a vocabulary that is
// drawn from them, commonest word first. So a word enters and leaves with its
// documents, and no lasting state is tied to its number.
type Corpus struct {
	*Vocabulary
	Counts   matrix.Sparse // documents × words
	Weights  []float64     // of the documents
	Repeated int           // how many of the first words are not too rare; any others are in one document each

	boilerplate Boilerplate
	sequences   [][]int32
}

// Boilerplate returns what was removed from the documents.
func (c *Corpus) Boilerplate() Boilerplate { return c.boilerplate }

// Sequences returns the documents' words in order, in several pieces. A −1
// stands for a phrase break, or for a word outside the vocabulary.
func (c *Corpus) Sequences() [][]int32 { return c.sequences }

// AppendUnweighted adds rows for documents of weight zero, over the present vocabulary.
func (c *Corpus) AppendUnweighted(docs Docs) {
	var counter Counter
	for _, d := range docs {
		counter.AppendRow(&c.Counts, c.Vocabulary, c.boilerplate, d.text)
		c.Weights = append(c.Weights, 0)
	}
}

// Commonest returns a copy of the counts of the first n words, from a row on.
func (c *Corpus) Commonest(n, firstRow int) *matrix.Sparse {
	from, _ := c.Counts.Span(firstRow)
	size := len(c.Counts.IDs) - int(from) + n // with room for one dense row
	rows := &matrix.Sparse{IDs: make([]int32, size), Values: make([]float32, size)}
	keepColumns(rows, &c.Counts, firstRow, n, matrix.Iota(c.Len()))
	return rows
}

// shard is one worker's counts of a run of documents, by its own word numbers.
type shard struct {
	words    words.Table
	counts   matrix.Sparse
	sequence []int32
	joined   []int32 // each word's number in the table that joins all shards
}

func newShard(texts []Text, b Boilerplate) *shard {
	const bytesPerWord, bytesPerEntry = 5, 10 // typical, for the first allocation
	var (
		counter Counter
		bytes   int
	)
	for _, t := range texts {
		bytes += len(t.packed)
	}
	s := &shard{sequence: make([]int32, 0, bytes/bytesPerWord)}
	s.counts.IDs, s.counts.Values = make([]int32, 0, bytes/bytesPerEntry), make([]float32, 0, bytes/bytesPerEntry)
	for _, t := range texts {
		packed := b.strip(&counter.scanner, t)
		counter.begin(s.words.Len()+len(packed)/2, len(packed)/2)
		at := len(s.sequence) + 1
		sequence := slices.Grow(append(s.sequence, -1), len(packed))[:at+len(packed)]
		for len(packed) > 0 {
			word, count, size := nextWord(packed)
			id := s.words.Add(word)
			counter.add(id, count)
			sequence[at] = -1
			at += kernel.Bit(packed[0] == 0)
			sequence[at] = id
			packed, at = packed[size:], at+1
		}
		s.sequence = sequence[:at]
		counter.end(&s.counts)
	}
	return s
}

// newCorpus keeps the limit words that occur in the greatest weight of
// documents. It shares the strings of an earlier vocabulary, which may be nil.
func newCorpus(w par.Workers, texts []Text, weights []float64, limit int, keepRare bool, b Boilerplate, earlier *Vocabulary) *Corpus {
	texts = withUsualSpelling(texts)
	shards := make([]*shard, max(1, min(maxShards, w.Count(), len(texts))))
	w.For(len(shards), 1, func(_, i, _ int) {
		shards[i] = newShard(texts[i*len(texts)/len(shards):(i+1)*len(texts)/len(shards)], b)
	})
	all, word := &shards[0].words, []byte(nil)
	shards[0].joined = matrix.Iota(all.Len())
	for _, s := range shards[1:] {
		s.joined = make([]int32, s.words.Len())
		for id := range s.joined {
			word = s.words.Word(word, int32(id))
			s.joined[id] = all.Add(word)
		}
	}

	order, rare := commonestFirst(shards, weights, all.Len())
	repeated := min(limit, len(order))
	if keepRare {
		order = append(order, rare...)
	}
	list, final := make([]string, min(limit, len(order))), slices.Repeat([]int32{-1}, all.Len())
	for id := range list {
		word = all.Word(word, order[id])
		list[id], final[order[id]] = earlier.intern(word), int32(id)
	}
	c := &Corpus{Vocabulary: NewVocabulary(list), Weights: weights, Repeated: repeated, boilerplate: b}
	w.For(len(shards), 1, func(_, i, _ int) { shards[i].renumber(final, len(list)) })
	entries := 0
	for _, s := range shards {
		entries += len(s.counts.IDs)
	}
	entries += entries / 8 // room for AppendUnweighted
	c.Counts = matrix.Sparse{Cols: len(list), IDs: make([]int32, 0, entries), Values: make([]float32, 0, entries)}
	for _, s := range shards {
		c.Counts.Append(&s.counts)
		c.sequences = append(c.sequences, s.sequence)
	}
	return c
}

// commonestFirst returns the words that are not too rare, by weighted document frequency and
// then by first occurrence. It returns the others too.
func commonestFirst(shards []*shard, weights []float64, words int) (order, rare []int32) {
	documents, weight, doc := make([]int32, words), make([]float64, words), 0
	for _, s := range shards {
		for i := range s.counts.Rows() {
			ids, _ := s.counts.Row(i)
			for _, id := range ids {
				documents[s.joined[id]]++
				weight[s.joined[id]] += weights[doc]
			}
			doc++
		}
	}
	once := func(id int32) bool { return documents[id] < 2 && len(weights) >= pruneFrom }
	order = slices.DeleteFunc(matrix.Iota(words), once)
	slices.SortFunc(order, func(a, b int32) int {
		if weight[a] != weight[b] {
			return 2*kernel.Bit(weight[a] < weight[b]) - 1
		}
		return cmp.Compare(a, b)
	})
	return order, slices.DeleteFunc(matrix.Iota(words), func(id int32) bool { return !once(id) })
}

// renumber gives the shard's words their final numbers, where −1 leaves a word out.
func (s *shard) renumber(final []int32, words int) {
	numbers := append(make([]int32, 0, 1+len(s.joined)), -1)
	for _, id := range s.joined {
		numbers = append(numbers, final[id])
	}
	for i, id := range s.sequence {
		s.sequence[i] = numbers[id+1]
	}
	keepColumns(&s.counts, &s.counts, 0, words, numbers[1:])
}

// keepColumns copies the rows of src, from firstRow on, to dst, which may be src
// and must have room. It renumbers the columns, and keeps those from 0 to cols−1.
func keepColumns(dst, src *matrix.Sparse, firstRow, cols int, renumber []int32) {
	old, n := *src, 0
	e, _ := old.Span(firstRow)
	dst.Cols, dst.Ends = cols, dst.Ends[:0]
	for _, end := range old.Ends[firstRow:] {
		for ; e < end; e++ {
			id := renumber[old.IDs[e]]
			dst.IDs[n], dst.Values[n] = id, old.Values[e]
			n += kernel.Bit(uint32(id) < uint32(cols))
		}
		dst.Ends = append(dst.Ends, int32(n))
	}
	dst.IDs, dst.Values = dst.IDs[:n], dst.Values[:n]
}
