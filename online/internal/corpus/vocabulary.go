package corpus

import (
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
)

// Vocabulary numbers words from zero. It does not change once it is built.
type Vocabulary struct {
	words []string
	ids   words.Table
}

// NewVocabulary numbers a list of distinct words, and keeps the list.
func NewVocabulary(list []string) *Vocabulary {
	v, buffer := &Vocabulary{words: list}, make([]byte, 0, MaxWordBytes)
	for _, word := range list {
		v.ids.Add(append(buffer, word...))
	}
	return v
}

// Len returns the number of words.
func (v *Vocabulary) Len() int { return len(v.words) }

// Words returns the words by number. The caller must not change them.
func (v *Vocabulary) Words() []string { return v.words }

// Find returns a word's number, if it has one.
func (v *Vocabulary) Find(word string) (id int32, ok bool) { return v.ids.FindString(word) }

// intern returns a word as a string, which is v's own if v is not nil and has it.
func (v *Vocabulary) intern(word []byte) string {
	if v != nil {
		if id, ok := v.ids.Find(word); ok {
			return v.words[id]
		}
	}
	return string(word)
}

// Counter turns texts into rows of a document-term matrix. The zero value is
// ready, and belongs to one goroutine.
//
// The processor cannot predict whether a word is known or repeated, so the
// counting does not branch on either.
type Counter struct {
	counts   []int32 // by word number plus one, so that unknown words fall in the first; zeros between documents
	distinct []int32 // the document's words, in order of first occurrence
	n        int     // how many of those there are
	scanner  runScanner
}

// AppendRow adds to rows the counts of a text's known words, without its boilerplate.
func (c *Counter) AppendRow(rows *matrix.Sparse, v *Vocabulary, b Boilerplate, text Text) {
	packed := b.strip(&c.scanner, text)
	c.begin(len(v.words), len(packed)/2)
	for len(packed) > 0 {
		word, count, size := nextWord(packed)
		c.add(v.ids.Number(word), count)
		packed = packed[size:]
	}
	c.end(rows)
}

// begin makes room for a document of at most maxWords words, whose numbers are below numbers.
func (c *Counter) begin(numbers, maxWords int) {
	if len(c.counts) <= numbers {
		c.counts = make([]int32, 2*numbers+1)
	}
	c.counts[0], c.distinct, c.n = 1, matrix.Sized(c.distinct, min(maxWords, numbers)+1), 0
}

func (c *Counter) add(id int32, count int) {
	const noOverflow = 1 << 30
	before := c.counts[id+1]
	c.distinct[c.n], c.counts[id+1] = id, min(before+int32(count), noOverflow)
	c.n += kernel.Bit(before == 0)
}

// end adds the document to rows.
func (c *Counter) end(rows *matrix.Sparse) {
	start := len(rows.IDs)
	rows.IDs, rows.Values = append(rows.IDs, c.distinct[:c.n]...), slices.Grow(rows.Values, c.n)[:start+c.n]
	for i, id := range c.distinct[:c.n] {
		rows.Values[start+i], c.counts[id+1] = float32(c.counts[id+1]), 0
	}
	rows.EndRow()
}

// Renumber returns m, whose rows are the words of v, with rows for the words of another vocabulary. New words get zeros.
func (v *Vocabulary) Renumber(m *matrix.Dense, to *Vocabulary) *matrix.Dense {
	out := matrix.NewDense(to.Len(), m.Cols)
	for word, text := range v.Words() {
		if id, ok := to.Find(text); ok {
			copy(out.Row(int(id)), m.Row(word))
		}
	}
	return out
}
