package prepare

import (
	"cmp"
	"math/bits"
	"slices"
	"strings"
	"unicode"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/online"
)

const (
	// minLetters is the length of the shortest word.
	minLetters = 3
	// shortRange is the longest range that NumPy's quicksort leaves to a stable insertion sort.
	shortRange = 16
)

// split returns the matches of Python's `\b[a-zA-Z]{3,}\b` in the text in lower case, but for
// those that are too long for a model to hold.
func split(text string) (tokens []string) {
	text = strings.ToLower(strings.ReplaceAll(text, "İ", "i\u0307")) // Python keeps the dot, as a combining mark
	for run := range strings.FieldsFuncSeq(text, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsNumber(r) }) {
		if len(run) >= minLetters && len(run) <= online.MaxWordBytes && !strings.ContainsFunc(run, func(r rune) bool { return r < 'a' || r > 'z' }) {
			tokens = append(tokens, run)
		}
	}
	return tokens
}

// candidate is a word with its number of occurrences, and of documents.
type candidate struct {
	word             string
	id               int32
	count, documents int
}

// chooseWords returns the commonest words in alphabetical order, without stop words and those in over half the documents.
func chooseWords(all *words.Table, docs []Document, o Options) []candidate {
	list, lastIn := make([]candidate, all.Len()), make([]int, all.Len())
	for id := range list {
		list[id] = candidate{word: string(all.Word(nil, int32(id))), id: int32(id)}
	}
	for i, d := range docs {
		for _, id := range d.Words {
			list[id].count++
			if lastIn[id] != i+1 {
				list[id].documents, lastIn[id] = list[id].documents+1, i+1
			}
		}
	}
	stop := map[string]bool{}
	for _, word := range o.StopWords {
		stop[strings.ToLower(word)] = true
	}
	list = slices.DeleteFunc(list, func(c candidate) bool { return stop[c.word] || 2*c.documents > len(docs) })
	alphabetical := func(a, b candidate) int { return cmp.Compare(a.word, b.word) }
	slices.SortFunc(list, alphabetical)
	list = commonest(list, o.Vocabulary)
	slices.SortFunc(list, alphabetical)
	return list
}

// commonest reorders the list, and returns the n words with the highest counts.
//
// Many words tie for the last places. scikit-learn leaves that choice to NumPy's unstable argsort,
// so this is a quickselect that takes the same pivots as its quicksort, as of NumPy 1.24.
func commonest(list []candidate, n int) []candidate {
	if n >= len(list) {
		return list
	}
	lo, hi := 0, len(list)
	// The limit on rounds keeps a crafted corpus from taking quadratic time.
	for rounds := 4 * bits.Len(uint(len(list))); hi-lo > shortRange && rounds > 0; rounds-- {
		if pivot := lo + partition(list[lo:hi]); pivot < n {
			lo = pivot + 1
		} else {
			hi = pivot
		}
	}
	slices.SortStableFunc(list[lo:hi], func(a, b candidate) int { return cmp.Compare(b.count, a.count) })
	return list[:n]
}

// partition is Sedgewick's median-of-three partition, by falling count. It returns the pivot's place.
func partition(list []candidate) int {
	swap := func(i, j int) { list[i], list[j] = list[j], list[i] }
	last := len(list) - 1
	middle := last / 2
	for _, pair := range [][2]int{{0, middle}, {middle, last}, {0, middle}} {
		if list[pair[1]].count > list[pair[0]].count {
			swap(pair[0], pair[1])
		}
	}
	swap(middle, last-1)
	pivot := list[last-1].count
	for i, j := 1, last-2; ; i, j = i+1, j-1 {
		for list[i].count > pivot {
			i++
		}
		for list[j].count < pivot {
			j--
		}
		if i >= j {
			swap(i, last-1)
			return i
		}
		swap(i, j)
	}
}
