package track

import (
	"cmp"
	"slices"

	"github.com/streamd/streamd/internal/base/variant"
	"github.com/streamd/streamd/online/internal/corpus"
)

// MarkFormer says that the ids so far were given under the word rules of the first release.
func (r *Registry) MarkFormer() { r.formerIDs = r.nextID }

// Respell replaces words in the signatures by their successors, so that the
// topics keep their ids. It reports whether a live topic's top words have changed.
func (r *Registry) Respell(successors map[string]string) (changed bool) {
	for _, e := range r.live {
		changed = changed || slices.ContainsFunc(e.signature[:min(len(e.signature), topWords)], func(w corpus.Word) bool { return successors[w.Word] != "" })
	}
	for _, entries := range [][]entry{r.live, r.retired} {
		for i := range entries {
			entries[i].signature = replaced(entries[i].signature, func(word string) []string { return []string{cmp.Or(successors[word], word)} })
		}
	}
	return changed
}

// inWordsOf returns a topic's likeliest words under the rules by which an id was given. So a
// word that those rules dropped or spelled otherwise does not count as a change of meaning.
func (r *Registry) inWordsOf(e *entry, words []corpus.Word) []corpus.Word {
	if e.id >= r.formerIDs {
		return words
	}
	return replaced(words[:min(len(words), signatureWords)], func(word string) []string {
		if among(corpus.Word{Word: word}, e.origin, len(e.origin)) {
			return []string{word}
		}
		return variant.Former(variant.Fold(word))
	})
}

// replaced returns the words that stand for some others, each once and in falling probability.
func replaced(words []corpus.Word, by func(word string) []string) (list []corpus.Word) {
	places := map[string]int{}
	for _, w := range words {
		for _, word := range by(w.Word) {
			if _, ok := places[word]; !ok {
				places[word], list = len(list), append(list, corpus.Word{Word: word})
			}
			p := &list[places[word]].P
			*p = min(1, *p+w.P)
		}
	}
	slices.SortStableFunc(list, func(a, b corpus.Word) int { return cmp.Compare(b.P, a.P) })
	return list
}
