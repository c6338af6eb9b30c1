package refine

import (
	"github.com/streamd/streamd/internal/base/variant"
	"github.com/streamd/streamd/online/internal/corpus"
)

// Matcher respells the words of prose that an inferrer does not know as words that it does. It is safe for concurrent use.
type Matcher struct {
	in *Inferrer
	// byLoose holds the known words that differ from their loose form, by that form.
	byLoose map[string]string
	// former says that the model's words may be those of the first release.
	former bool
}

// NewMatcher returns a matcher for an inferrer of [NewInferrer].
func (in *Inferrer) NewMatcher(former bool) *Matcher {
	m := &Matcher{in, map[string]string{}, former}
	var word []byte
	for id := range int32(in.words.Len()) {
		word = in.words.Word(word, id)
		if loose := variant.Loose(string(word)); loose != string(word) && m.byLoose[loose] == "" {
			m.byLoose[loose] = string(word)
		}
	}
	return m
}

func (m *Matcher) knows(word string) bool {
	_, ok := m.in.words.FindString(word)
	return ok
}

// spelling returns a known spelling of a word, or else the word.
func (m *Matcher) spelling(word string) string {
	loose := variant.Loose(word)
	for _, other := range []string{word, variant.Fold(word), m.byLoose[loose], loose} {
		if m.knows(other) {
			return other
		}
	}
	return word
}

// Match returns a text in the model's words, as far as it can.
func (m *Matcher) Match(text corpus.Text) corpus.Text {
	if !text.Prose() {
		return text
	}
	return text.Rewrite(func(word []byte, add func([]byte)) {
		if m.in.words.Number(word) >= 0 {
			add(word)
			return
		}
		parts := []string{m.spelling(string(word))}
		if m.former && !m.knows(parts[0]) {
			parts = variant.Former(string(word))
		}
		for _, part := range parts {
			add([]byte(m.spelling(part)))
		}
	})
}
