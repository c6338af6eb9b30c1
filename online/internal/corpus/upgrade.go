package corpus

import (
	"bytes"
	"maps"
	"slices"

	"github.com/streamd/streamd/internal/base/variant"
)

// A word has succeeded one that the first release made of it, once the new documents have it at least
// minSuccessorCount times, and successorRatio times as often. Lower values would respell words by chance.
const minSuccessorCount, successorRatio = 3, 4

// HasProse says whether the sample holds any text, and not only tokens.
func (s *Stream) HasProse() bool {
	return slices.ContainsFunc(s.sample.docs, func(d Doc) bool { return d.text.prose })
}

// Upgrade respells the prose that the first release has split, which is that of the documents before a
// number. Greek words get their final ς. For the rest, the later documents show which word has succeeded
// which, such as "straße" for "strasse", or "wi-fi" for "wi" and "fi". It returns the new words by the old.
func (s *Stream) Upgrade(before uint64) map[string]string {
	successors, used := successorsIn(s.sample.docs.Since(before)), map[string]string{}
	for _, docs := range s.lists() {
		for i := range docs[:len(docs)-len(docs.Since(before))] {
			if text := &docs[i].text; text.prose && (len(successors) > 0 || bytes.Contains(text.packed, []byte("σ"))) {
				*text = text.respelled(successors, used)
			}
		}
	}
	return used
}

// respelled returns t with its words' successors, and adds those that it has used to a map.
func (t Text) respelled(successors, used map[string]string) Text {
	var last []byte // the last word, if it had a successor
	return t.Rewrite(func(word []byte, add func([]byte)) {
		successor, ok := successors[string(word)]
		if !ok && bytes.HasSuffix(word, []byte("σ")) {
			spelled := bytes.Clone(word)
			variant.FinalSigma(spelled)
			successor, ok = string(spelled), true
		}
		if !ok {
			last = nil
			add(word)
			return
		}
		if bytes.Equal(last, word) || used[string(last)] != successor { // Otherwise the two are parts of one word.
			add([]byte(successor))
		}
		used[string(word)], last = successor, word
	})
}

// successorsIn returns, for the words of the first release that some new documents have replaced, the commonest replacement.
func successorsIn(docs Docs) map[string]string {
	counts, successors := map[string]int{}, map[string]string{}
	for _, d := range docs {
		for word, count := range d.text.All {
			if d.text.prose {
				counts[string(word)] += count
			}
		}
	}
	for _, word := range slices.Sorted(maps.Keys(counts)) {
		for _, former := range variant.Former(variant.Fold(word)) {
			if n := counts[word]; n >= max(minSuccessorCount, successorRatio*counts[former]) && n > counts[successors[former]] {
				successors[former] = word
			}
		}
	}
	return successors
}
