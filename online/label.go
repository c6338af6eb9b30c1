package online

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/streamd/streamd/internal/num/par"
)

const (
	labelParts      = 4
	labelCandidates = 30  // of a topic's likeliest words
	relevance       = 0.6 // the weight of probability against lift (Sievert and Shirley's λ)
	phraseWords     = 4
	phraseShare     = 0.35 // of a word's occurrences must have the same neighbour
	phraseCount     = 5
)

// label names the topics of m, which are the columns of r.
func (r *refinement) label(m *Model) {
	ranked, wanted := make([][]int32, len(m.Topics)), make([]bool, len(r.words))
	overall := r.overall()
	for j, t := range m.Topics {
		scores := map[int32]float64{}
		for _, w := range t.Words[:min(len(t.Words), labelCandidates)] {
			id, _ := r.ids.FindString(w.Word)
			scores[id], wanted[id] = math.Log(float64(w.P))-(1-relevance)*math.Log(float64(overall[id])), true
			ranked[j] = append(ranked[j], id)
		}
		slices.SortStableFunc(ranked[j], func(a, b int32) int { return cmp.Compare(scores[b], scores[a]) })
	}
	before, after := usualNeighbours(r.workers, r.sequences, wanted)
	for j := range m.Topics {
		m.Topics[j].Label = r.spell(phrases(ranked[j], before, after))
	}
}

// usualNeighbours returns for each wanted word the wanted word that usually
// comes before it, and after it, or −1. It counts by Misra and Gries's method,
// which needs two candidates a side to find any with over a third of the votes.
func usualNeighbours(w par.Workers, sequences [][]int32, wanted []bool) (before, after []int32) {
	type ballot struct{ word, votes [2]int32 }
	sides, totals := make([][2]ballot, len(wanted)), make([]int32, len(wanted))
	adjacent, counts := make([][][2]int32, len(sequences)), make([][]int32, len(sequences))
	w.For(len(sequences), 1, func(_, i, _ int) { adjacent[i], counts[i] = wantedPairs(sequences[i], wanted) })
	pairs := func(vote func(b *ballot, neighbour int32)) {
		for _, part := range adjacent {
			for _, pair := range part {
				vote(&sides[pair[1]][0], pair[0])
				vote(&sides[pair[0]][1], pair[1])
			}
		}
	}
	pairs(func(b *ballot, neighbour int32) {
		at := slices.Index(b.word[:], neighbour)
		if at < 0 {
			at = slices.Index(b.votes[:], 0)
		}
		if at < 0 {
			b.votes[0], b.votes[1] = b.votes[0]-1, b.votes[1]-1
		} else {
			b.word[at], b.votes[at] = neighbour, b.votes[at]+1
		}
	})
	for id := range sides {
		sides[id][0].votes, sides[id][1].votes = [2]int32{}, [2]int32{}
	}
	pairs(func(b *ballot, neighbour int32) {
		if at := slices.Index(b.word[:], neighbour); at >= 0 {
			b.votes[at]++
		}
	})
	for _, part := range counts {
		for id, n := range part {
			totals[id] += n
		}
	}
	usual := [2][]int32{slices.Repeat([]int32{-1}, len(wanted)), slices.Repeat([]int32{-1}, len(wanted))}
	for id := range sides {
		for side, b := range sides[id] {
			at := slices.Index(b.votes[:], max(b.votes[0], b.votes[1]))
			if b.votes[at] >= phraseCount && float64(b.votes[at]) >= phraseShare*float64(totals[id]) {
				usual[side][id] = b.word[at]
			}
		}
	}
	return usual[0], usual[1]
}

// wantedPairs returns the pairs of different wanted words that follow each other, and how often each word occurs.
func wantedPairs(sequence []int32, wanted []bool) (pairs [][2]int32, counts []int32) {
	counts, shifted := make([]int32, 1+len(wanted)), append([]bool{false}, wanted...)
	before := int32(-1)
	for _, id := range sequence {
		if counts[id+1]++; bit(shifted[before+1])&bit(shifted[id+1])&bit(before != id) != 0 {
			pairs = append(pairs, [2]int32{before, id})
		}
		before = id
	}
	return pairs, counts[1:]
}

// phrases grows a topic's most relevant words into phrases of its other candidates.
func phrases(ranked []int32, before, after []int32) (parts [][]int32) {
	free := slices.Clone(ranked)
	// take removes and returns the word's usual neighbour, or else a leading word whose usual neighbour it is.
	take := func(word int32, own, theirs []int32) (int32, bool) {
		at := slices.Index(free, own[word])
		if at < 0 {
			at = slices.IndexFunc(free[:min(len(free), 2*labelParts)], func(other int32) bool { return theirs[other] == word })
		}
		if at < 0 {
			return 0, false
		}
		found := free[at]
		free = slices.Delete(free, at, at+1)
		return found, true
	}
	for len(parts) < labelParts && len(free) > 0 {
		phrase := []int32{free[0]}
		free = free[1:]
		for grew := true; grew && len(phrase) < phraseWords; {
			var word int32
			if word, grew = take(phrase[len(phrase)-1], after, before); grew {
				phrase = append(phrase, word)
			} else if word, grew = take(phrase[0], before, after); grew {
				phrase = slices.Insert(phrase, 0, word)
			}
		}
		parts = append(parts, phrase)
	}
	return parts
}

func (v *vocabulary) spell(parts [][]int32) string {
	texts := make([]string, len(parts))
	for i, phrase := range parts {
		texts[i] = v.words[phrase[0]]
		for _, id := range phrase[1:] {
			texts[i] = join(texts[i], v.words[id])
		}
	}
	return strings.Join(texts, ", ")
}

// join puts a space between words, but merges the overlapping pairs that stand for words in scripts without spaces.
func join(phrase, word string) string {
	if first, _ := utf8.DecodeRuneInString(word); unicode.In(first, unicode.Han, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar) {
		for overlap := len(word) - 1; overlap > 0; overlap-- {
			if utf8.RuneStart(word[overlap]) && strings.HasSuffix(phrase, word[:overlap]) {
				return phrase + word[overlap:]
			}
		}
	}
	return phrase + " " + word
}
