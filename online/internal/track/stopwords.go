package track

import (
	"slices"

	"github.com/streamd/streamd/online/internal/corpus"
)

// DropWords forgets some words, so that a topic which loses them keeps its id. At the next
// update, a story that began with one of them closes, and the others are described anew.
func (r *Registry) DropWords(drops func(word string) bool) {
	without := func(words []corpus.Word) []corpus.Word {
		return slices.DeleteFunc(slices.Clone(words), func(w corpus.Word) bool { return drops(w.Word) })
	}
	for _, entries := range [][]entry{r.live, r.retired} {
		for i := range entries {
			e := &entries[i]
			e.signature, e.origin = without(e.signature), without(e.origin)
		}
	}
	r.stories.store.DropWords(drops)
	for _, s := range r.stories.all {
		if slices.ContainsFunc(s.term, drops) {
			s.age = max(maxStoryAge, maxStoryWindows*s.window)
		}
		if len(without(s.keywords)) < len(s.keywords) {
			s.described = 0
		}
	}
}
