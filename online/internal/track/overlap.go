package track

import (
	"slices"

	"github.com/streamd/streamd/online/internal/corpus"
)

// among says whether a word is one of the first n of a list.
func among(word corpus.Word, list []corpus.Word, n int) bool {
	return slices.ContainsFunc(list[:min(len(list), n)], func(other corpus.Word) bool { return other.Word == word.Word })
}

// shared returns how many of some words are among the first n of a list.
func shared(words, list []corpus.Word, n int) (count int) {
	for _, w := range words {
		if among(w, list, n) {
			count++
		}
	}
	return count
}

// covered is like shared, but returns those words' share of the probability. It is NaN if there are no words.
func covered(words, list []corpus.Word, n int) float64 {
	var inside, total float64
	for _, w := range words {
		total += float64(w.P)
		if among(w, list, n) {
			inside += float64(w.P)
		}
	}
	return inside / total
}
