package burst

import (
	"math"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
)

// Encode writes the store. A word is spelled out where it first occurs, and numbered from there on.
func (s *Store) Encode(w *wire.Writer) {
	var (
		numbers = make([]int, len(s.frequency))
		spelled int
		word    []byte
	)
	w.Int(len(s.docs))
	for _, d := range s.docs {
		d.Time.Encode(w)
		w.Float32s(d.Weight)
		w.Int(int(d.Story))
		w.Int(len(d.tokens))
		for _, t := range d.tokens {
			w.Int(numbers[t.word()]<<1 | int(t&1))
			if numbers[t.word()] == 0 {
				spelled++
				numbers[t.word()], word = spelled, s.dictionary.Word(word, t.word())
				w.Bytes(word)
			}
		}
	}
}

// Decode reads what [Store.Encode] wrote into an empty store.
func (s *Store) Decode(r *wire.Reader) {
	const minDocBytes = 7
	s.docs = make([]Doc, r.Len(minDocBytes))
	r.Check(len(s.docs) <= maxStored, "too many documents are stored")
	var lastDoc []int // that held each word, plus one
	for i := range s.docs {
		var weight [1]float32
		d := &s.docs[i]
		d.Time = corpus.DecodeMillis(r)
		r.Float32s(weight[:])
		d.Weight, d.Story, d.tokens = weight[0], int32(r.Int(math.MaxInt32)), make([]token, r.Int(corpus.ArrivalWords))
		r.Check(d.Weight >= 1 && (i == 0 || d.Time <= s.docs[i-1].Time), "a stored document is out of order, or has no weight")
		for j := range d.tokens {
			n := r.Int(len(s.frequency)<<1 | 1)
			id := int32(n>>1 - 1)
			if id < 0 {
				word := r.Bytes()
				if !r.Check(len(word) > 0 && int(s.dictionary.Add(word)) == len(s.frequency), "a stored word is empty, or spelled twice") {
					return
				}
				id, s.frequency, lastDoc = int32(len(s.frequency)), append(s.frequency, 0), append(lastDoc, 0)
			}
			r.Check(lastDoc[id] != i+1, "a stored document holds a word twice")
			d.tokens[j], lastDoc[id] = token(id)<<1|token(n&1), i+1
			s.frequency[id]++
		}
	}
	s.rebuiltAt = len(s.frequency)
}
