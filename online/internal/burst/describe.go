package burst

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// Keyword is a word that sets some documents apart from the rest of the store.
type Keyword struct {
	Word      string
	Documents int // how many of them hold it

	Lift float64 // how many times more frequent it is in them than in the whole store
}

func (k Keyword) gain() float64 { return float64(k.Documents) * math.Log(k.Lift) }

// Describe returns up to n keywords of the documents at some places, the most
// telling first. That is by the word's term in the Kullback–Leibler divergence from
// the whole store. It also returns the documents as a sequence of indices into
// the keywords, with −1 for any other word and for a phrase break.
func (s *Store) Describe(places []int, n int) (keywords []Keyword, sequence []int32) {
	counts := map[int32]int{}
	for _, place := range places {
		for _, t := range s.docs[place].tokens {
			counts[t.word()]++
		}
	}
	for id, count := range counts {
		if lift := float64(count) / float64(len(places)) * float64(len(s.docs)) / float64(s.frequency[id]); count > 1 {
			keywords = append(keywords, Keyword{s.spell(id), count, lift})
		}
	}
	slices.SortFunc(keywords, func(a, b Keyword) int {
		return cmp.Or(cmp.Compare(b.gain(), a.gain()), strings.Compare(a.Word, b.Word))
	})
	keywords = keywords[:min(len(keywords), n)]
	for len(keywords) > 1 && keywords[len(keywords)-1].Lift <= 1 {
		keywords = keywords[:len(keywords)-1]
	}

	indices := map[int32]int32{} // plus one
	for i, k := range keywords {
		indices[s.dictionary.Number([]byte(k.Word))] = int32(i + 1)
	}
	for _, place := range places {
		sequence = append(sequence, -1)
		for _, t := range s.docs[place].tokens {
			if t&1 != 0 {
				sequence = append(sequence, -1)
			}
			sequence = append(sequence, indices[t.word()]-1)
		}
	}
	return keywords, sequence
}
