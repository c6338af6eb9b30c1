package refine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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

// A text is explained as far as its words are no more surprising than its topics' entropies lead one to expect.
const (
	// maxExcess is the most nats by which one word can exceed that, and what an unknown word counts as.
	maxExcess = 7
	// typicalWords words without any excess are added to each text, so that one odd word does not decide a short one.
	typicalWords = 5
	// minExplained is the least Explained of a text that is no outlier. It marks a few in a hundred held-out
	// news items or articles. Higher would catch more text of another kind, and more of the model's own.
	minExplained = 0.2
)

// Model is what inference needs.
type Model struct {
	Topics      [][]corpus.Word
	Boilerplate corpus.Boilerplate
}

// Inferrer finds documents' topic proportions under fixed topics. It is safe for concurrent use.
type Inferrer struct {
	boilerplate corpus.Boilerplate
	words       words.Table
	known       []bool    // for each of those, whether some topic has it
	entropies   []float64 // of the topics, in nats
	topics      int
	maxRows     int // of a topic-word matrix

	lda    *lda           // over all words; nil if there are more than maxRows
	sparse [][]topicEntry // otherwise, each word's entries that are not zero
}

// topicEntry is a word's probability in one topic.
type topicEntry struct {
	topic int32
	p     float32
}

// NewInferrer returns an inferrer for any text.
func NewInferrer(m Model) *Inferrer {
	in := new(Inferrer)
	for _, topic := range m.Topics {
		for _, w := range topic {
			if w.P > tiny32 {
				in.words.Add([]byte(w.Word))
			}
		}
	}
	return in.fill(m)
}

// NewInferrerFor returns an inferrer for some texts alone. It gives the same answers, and takes memory only for their words.
func NewInferrerFor(m Model, texts []corpus.Text) *Inferrer {
	in := new(Inferrer)
	for _, text := range texts {
		for word := range text.All {
			in.words.Add(word)
		}
	}
	return in.fill(m)
}

// fill completes an inferrer that has only its words, and returns it.
func (in *Inferrer) fill(m Model) *Inferrer {
	in.boilerplate, in.topics, in.maxRows = m.Boilerplate, len(m.Topics), maxInferCells/max(1, len(m.Topics))
	in.known, in.entropies = make([]bool, in.words.Len()), make([]float64, in.topics)
	var table *matrix.Dense
	if in.words.Len() > in.maxRows {
		in.sparse = make([][]topicEntry, in.words.Len())
	} else {
		table = matrix.NewDense(in.words.Len(), in.topics)
	}
	for j, topic := range m.Topics {
		for _, w := range topic {
			if !(w.P > tiny32) {
				continue
			}
			in.entropies[j] -= float64(w.P) * math.Log(float64(w.P))
			id, ok := in.words.FindString(w.Word)
			if !ok {
				continue
			}
			in.known[id] = true
			if table != nil {
				table.Row(int(id))[j] = w.P
			} else {
				in.sparse[id] = append(in.sparse[id], topicEntry{int32(j), w.P})
			}
		}
	}
	if table != nil {
		in.lda = inferenceLDA(table)
	}
	return in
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

// Inference is what an inferrer finds in a text. Package online documents the fields.
type Inference struct {
	Topics       []int32   // by index
	Shares       []float64 // of those topics; they sum to one
	Words, Known int
	Explained    float64
}

// Outlier says that the topics do not explain the text.
func (i Inference) Outlier() bool { return i.Explained < minExplained }

// Infer removes a text's boilerplate, and finds its topics. It uses only the first maxRows
// distinct words that the topics know, which is 33,554 or more.
func (in *Inferrer) Infer(text corpus.Text) (out Inference) {
	var (
		ids    []int32
		counts []float32
		places = map[int32]int{}
	)
	for word, count := range in.boilerplate.Strip(text).All {
		out.Words += count
		if id, ok := in.words.Find(word); ok && in.known[id] {
			at, seen := places[id]
			if !seen && len(ids) == in.maxRows {
				continue
			}
			if !seen {
				at, places[id] = len(ids), len(ids)
				ids, counts = append(ids, id), append(counts, 0)
			}
			counts[at] += float32(count)
			out.Known += count
		}
	}
	if out.Known == 0 {
		return out
	}
	var e eStep
	m, rows := in.over(ids)
	e.run(m, rows, counts)
	for i, j := range e.active {
		// With very many topics, even the strongest may be under minInferredShare.
		if share := float64(e.shares[i]); share >= min(minInferredShare, 0.5/float64(in.topics)) {
			out.Topics, out.Shares = append(out.Topics, j), append(out.Shares, share)
		}
	}
	total := floats.Sum(out.Shares)
	for i := range out.Shares {
		out.Shares[i] /= total
	}
	excess := maxExcess * float64(out.Words-out.Known)
	for at, row := range rows {
		excess += float64(counts[at]) * in.excess(m.topics.Row(int(row)), out)
	}
	out.Explained = math.Exp(-max(0, excess) / float64(out.Words+typicalWords))
	return out
}

// excess returns by how many nats a word is more surprising than a typical word of the text's topics.
// The word is given by its probability in every topic, and each topic counts by its posterior probability.
func (in *Inferrer) excess(probabilities []float32, of Inference) float64 {
	var sum, total float64
	for i, j := range of.Topics {
		p := max(float64(probabilities[j]), tiny)
		sum, total = sum-of.Shares[i]*p*(math.Log(p)+in.entropies[j]), total+of.Shares[i]*p
	}
	return min(sum/max(total, tiny), maxExcess)
}
