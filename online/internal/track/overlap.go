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

// probability is like shared, but sums those words' probabilities.
func probability(words, list []corpus.Word, n int) (sum float64) {
	for _, w := range words {
		if among(w, list, n) {
			sum += float64(w.P)
		}
	}
	return sum
}

// covered is like probability, but returns a share of that of all the words. It is NaN if there are no words.
func covered(words, list []corpus.Word, n int) float64 {
	var total float64
	for _, w := range words {
		total += float64(w.P)
	}
	return probability(words, list, n) / total
}
