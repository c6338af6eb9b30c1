package refine

import (
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// inferAlpha is the symmetric Dirichlet prior of inference, and inferSparsity
	// its Prior.sparsity. Together they favour answers with few topics.
	inferAlpha, inferSparsity = 0.1, 0.5
	// inferFloor of a word's mean probability is added in every topic, so that one
	// stray word cannot rule a topic out.
	inferFloor = 0.01
	// minInferredShare is the proportion below which a topic is left out of an answer.
	minInferredShare = 0.01
	// maxInferCells limits a topic-word matrix to 256 MiB. A larger model is kept sparse, and the
	// rows of each text's words are built for it. A higher limit saves that time, and takes more memory.
	maxInferCells = 1 << 26
)

// Inferrer finds documents' topic proportions under fixed topics. It is safe for concurrent use.
type Inferrer struct {
	words   words.Table
	topics  int
	maxRows int // of a topic-word matrix

	lda    *lda           // over all words; nil if there are more than maxRows
	sparse [][]topicEntry // otherwise, each word's entries that are not zero
}

// topicEntry is a word's probability in one topic.
type topicEntry struct {
	topic int32
	p     float32
}

// NewInferrer returns an inferrer for topics, given as their word distributions.
func NewInferrer(topics [][]corpus.Word) *Inferrer {
	in := &Inferrer{topics: len(topics), maxRows: maxInferCells / max(1, len(topics))}
	for _, topic := range topics {
		for _, w := range topic {
			if w.P > tiny32 {
				in.words.Add([]byte(w.Word))
			}
		}
	}
	if in.words.Len() > in.maxRows {
		in.sparse = make([][]topicEntry, in.words.Len())
		in.eachEntry(topics, func(word int32, e topicEntry) { in.sparse[word] = append(in.sparse[word], e) })
		return in
	}
	table := matrix.NewDense(in.words.Len(), len(topics))
	in.eachEntry(topics, func(word int32, e topicEntry) { table.Row(int(word))[e.topic] = e.p })
	in.lda = inferenceLDA(table)
	return in
}

func (in *Inferrer) eachEntry(topics [][]corpus.Word, use func(word int32, e topicEntry)) {
	for j, topic := range topics {
		for _, w := range topic {
			if id, _ := in.words.FindString(w.Word); w.P > tiny32 {
				use(id, topicEntry{int32(j), w.P})
			}
		}
	}
}

// inferenceLDA returns the parameters of inference under a topic-word matrix, which it changes.
func inferenceLDA(table *matrix.Dense) *lda {
	addFloor(table, inferFloor)
	return newLDA(table, slices.Repeat([]float32{inferAlpha}, table.Cols), Prior{sparsity: inferSparsity, activeShare: minInferredShare})
}

// over returns parameters that cover some words, and the words' rows in them.
func (in *Inferrer) over(ids []int32) (*lda, []int32) {
	if in.lda != nil {
		return in.lda, ids
	}
	table := matrix.NewDense(len(ids), in.topics)
	for row, id := range ids {
		for _, e := range in.sparse[id] {
			table.Row(row)[e.topic] = e.p
		}
	}
	return inferenceLDA(table), matrix.Iota(len(ids))
}

// addFloor adds a share of each word's mean probability to it, in every topic.
func addFloor(topics *matrix.Dense, share float32) {
	for word := range topics.Rows {
		var total float32
		row := topics.Row(word)
		for _, p := range row {
			total += p
		}
		for j := range row {
			row[j] += share * total / float32(len(row))
		}
	}
}

// Infer returns the indices of a text's topics, their proportions, which sum to
// one, and how many of its words the topics know. It uses only the first maxRows
// distinct ones, which is 33,554 or more.
func (in *Inferrer) Infer(text corpus.Text) (topics []int32, shares []float64, known int) {
	var (
		ids    []int32
		counts []float32
		places = map[int32]int{}
	)
	for word, count := range text.All {
		if id, ok := in.words.Find(word); ok {
			at, seen := places[id]
			if !seen && len(ids) == in.maxRows {
				continue
			}
			if !seen {
				at, places[id] = len(ids), len(ids)
				ids, counts = append(ids, id), append(counts, 0)
			}
			counts[at] += float32(count)
			known += count
		}
	}
	if known == 0 {
		return nil, nil, 0
	}
	var (
		e     eStep
		total float64
	)
	m, rows := in.over(ids)
	e.run(make([]float32, m.topics.Stride), m, rows, counts)
	for i, j := range e.active {
		// With very many topics, even the strongest may be under minInferredShare.
		if share := float64(e.shares[i]); share >= min(minInferredShare, 0.5/float64(in.topics)) {
			topics, shares, total = append(topics, j), append(shares, share), total+share
		}
	}
	for i := range shares {
		shares[i] /= total
	}
	return topics, shares, known
}
