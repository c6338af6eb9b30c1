package track

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/streamd/streamd/internal/base/stem"
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/refine"
)

const (
	// A label has labelParts words or phrases, each of at most phraseWords words. More say more, and read worse.
	labelParts, phraseWords = 4, 4
	// labelCandidates is how many of a topic's likeliest words may be in its label.
	labelCandidates = 30
	// relevance weighs a word's probability against its lift. It is Sievert and Shirley's λ, at their value.
	relevance = 0.6
	// Two words form a phrase if at least phraseShare of one's occurrences, and
	// phraseCount in all, are beside the other. Lower would join words by chance.
	phraseShare, phraseCount = 0.35, 5
)

// label returns a label for each topic, given its words in falling probability.
func label(w par.Workers, t *refine.Topics, words [][]corpus.Word, sequences [][]int32) []string {
	ranked, wanted := make([][]int32, len(words)), make([]bool, t.Vocabulary.Len())
	marginal := t.Marginal()
	for j, list := range words {
		scores := map[int32]float64{}
		for _, word := range list[:min(len(list), labelCandidates)] {
			id, _ := t.Vocabulary.Find(word.Word)
			scores[id], wanted[id] = math.Log(float64(word.P))-(1-relevance)*math.Log(float64(marginal[id])), true
			ranked[j] = append(ranked[j], id)
		}
		slices.SortStableFunc(ranked[j], func(a, b int32) int { return cmp.Compare(scores[b], scores[a]) })
	}
	before, after := usualNeighbours(w, sequences, wanted, phraseCount)
	labels := make([]string, len(words))
	for j := range labels {
		labels[j] = spell(t.Vocabulary.Words(), phrases(t.Vocabulary.Words(), ranked[j], before, after, labelParts))
	}
	return labels
}

// usualNeighbours returns, for each wanted word, the wanted word that usually
// comes before it and the one that usually comes after it, or −1. A first pass
// finds two candidates for each side by the Misra–Gries algorithm, which keeps
// any neighbour with over a third of the occurrences. A second pass counts them.
func usualNeighbours(w par.Workers, sequences [][]int32, wanted []bool, minCount int32) (before, after []int32) {
	type candidates struct{ word, counts [2]int32 }
	sides, totals := make([][2]candidates, len(wanted)), make([]int32, len(wanted))
	adjacent, counts := make([][][2]int32, len(sequences)), make([][]int32, len(sequences))
	w.For(len(sequences), 1, func(_, i, _ int) { adjacent[i], counts[i] = wantedPairs(sequences[i], wanted) })
	pairs := func(visit func(b *candidates, neighbour int32)) {
		for _, part := range adjacent {
			for _, pair := range part {
				visit(&sides[pair[1]][0], pair[0])
				visit(&sides[pair[0]][1], pair[1])
			}
		}
	}
	pairs(func(b *candidates, neighbour int32) {
		at := slices.Index(b.word[:], neighbour)
		if at < 0 {
			at = slices.Index(b.counts[:], 0)
		}
		if at < 0 {
			b.counts[0], b.counts[1] = b.counts[0]-1, b.counts[1]-1
		} else {
			b.word[at], b.counts[at] = neighbour, b.counts[at]+1
		}
	})
	for id := range sides {
		sides[id][0].counts, sides[id][1].counts = [2]int32{}, [2]int32{}
	}
	pairs(func(b *candidates, neighbour int32) {
		if at := slices.Index(b.word[:], neighbour); at >= 0 {
			b.counts[at]++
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
			at := slices.Index(b.counts[:], max(b.counts[0], b.counts[1]))
			if b.counts[at] >= minCount && float64(b.counts[at]) >= phraseShare*float64(totals[id]) {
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
		counts[id+1]++
		if kernel.Bit(shifted[before+1])&kernel.Bit(shifted[id+1])&kernel.Bit(before != id) != 0 {
			pairs = append(pairs, [2]int32{before, id})
		}
		before = id
	}
	return pairs, counts[1:]
}

// phrases extends a topic's most relevant words into up to n phrases, with its other ranked words.
// No place goes to another form of a word that is there already.
func phrases(words []string, ranked []int32, before, after []int32, n int) (parts [][]int32) {
	free, stems := slices.Clone(ranked), stem.Cache{}
	hasForm := func(phrase []int32, word int32) bool {
		return slices.ContainsFunc(phrase, func(other int32) bool { return stems.Same(words[word], words[other]) })
	}
	// take removes and returns the word's usual neighbour, or else a leading word whose usual neighbour it is.
	take := func(word int32, own, theirs []int32) (int32, bool) {
		at := slices.Index(free, own[word])
		if at < 0 {
			at = slices.IndexFunc(free[:min(len(free), 2*labelParts)], func(other int32) bool { return theirs[other] == word })
		}
		if at < 0 || hasForm([]int32{word}, free[at]) {
			return 0, false
		}
		found := free[at]
		free = slices.Delete(free, at, at+1)
		return found, true
	}
	for len(parts) < n && len(free) > 0 {
		phrase := []int32{free[0]}
		free = free[1:]
		for len(phrase) < phraseWords {
			if word, ok := take(phrase[len(phrase)-1], after, before); ok {
				phrase = append(phrase, word)
			} else if word, ok := take(phrase[0], before, after); ok {
				phrase = slices.Insert(phrase, 0, word)
			} else {
				break
			}
		}
		if len(phrase) == 1 && hasForm(slices.Concat(parts...), phrase[0]) {
			continue
		}
		// A phrase takes the place of a lone form of one of its words: "united states" that of "state".
		covered := func(part []int32) bool { return len(part) == 1 && hasForm(phrase, part[0]) }
		if at := slices.IndexFunc(parts, covered); at >= 0 {
			parts[at] = phrase
			parts = slices.DeleteFunc(parts, covered)
		} else {
			parts = append(parts, phrase)
		}
	}
	return parts
}

func spell(words []string, parts [][]int32) string {
	texts := make([]string, len(parts))
	for i, phrase := range parts {
		texts[i] = words[phrase[0]]
		for _, id := range phrase[1:] {
			texts[i] = join(texts[i], words[id])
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
