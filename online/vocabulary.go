package online

import (
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/matrix"
)

// vocabulary numbers words. It does not change once it is built.
type vocabulary struct {
	words []string
	ids   words.Table
}

func newVocabulary(list []string) *vocabulary {
	v, buffer := &vocabulary{words: list}, make([]byte, 0, MaxWordBytes)
	for _, word := range list {
		v.ids.Add(append(buffer, word...))
	}
	return v
}

// spelling returns a word as a string, which is v's own if v is not nil and has it.
func (v *vocabulary) spelling(word []byte) string {
	if v != nil {
		if id, ok := v.ids.Find(word); ok {
			return v.words[id]
		}
	}
	return string(word)
}

// tally adds up a document's repeated words. Whether a word is new, or known at
// all, cannot be predicted, so it does not branch on that.
type tally struct {
	counts   []int32 // by number plus one, so that the first takes the unknown words; else zeros between documents
	distinct []int32
	n        int // of those
	stripper
}

// begin makes room for words with numbers below one limit, of which a document has at most so many.
func (t *tally) begin(numbers, most int) {
	if len(t.counts) <= numbers {
		t.counts = make([]int32, 2*numbers+1)
	}
	t.counts[0], t.distinct, t.n = 1, matrix.Sized(t.distinct, min(most, numbers)+1), 0
}

func (t *tally) add(id int32, count int) {
	before := t.counts[id+1]
	t.distinct[t.n], t.counts[id+1] = id, min(before+int32(count), 1<<30)
	t.n += bit(before == 0)
}

// end adds the document to rows.
func (t *tally) end(rows *matrix.Sparse) {
	start := len(rows.IDs)
	rows.IDs, rows.Values = append(rows.IDs, t.distinct[:t.n]...), slices.Grow(rows.Values, t.n)[:start+t.n]
	for i, id := range t.distinct[:t.n] {
		rows.Values[start+i], t.counts[id+1] = float32(t.counts[id+1]), 0
	}
	rows.EndRow()
}

// appendRow adds to rows the counts of a document's known words.
func (v *vocabulary) appendRow(rows *matrix.Sparse, t *tally, packed []byte) {
	for t.begin(len(v.words), len(packed)/2); len(packed) > 0; {
		word, count, size := nextWord(packed)
		t.add(v.ids.Number(word), count)
		packed = packed[size:]
	}
	t.end(rows)
}
