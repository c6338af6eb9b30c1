// Package text splits text into the words that topics are made of.
package text

import (
	"unicode"
	"unicode/utf8"

	"github.com/streamd/streamd/online"
)

// Tokeniser splits text into words. It is not safe for concurrent use.
type Tokeniser struct{ word []byte }

// Split adds the words of text to doc: runs of letters, in lower case, that are not stop words.
func (t *Tokeniser) Split(doc *online.Document, text []byte) {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		inWord := unicode.IsLetter(r) || unicode.IsMark(r)
		if inWord {
			t.word = utf8.AppendRune(t.word, unicode.ToLower(r))
		}
		if !inWord || len(text) == 0 {
			if len(t.word) > 2 && !stopWords[string(t.word)] {
				doc.Add(t.word, 1)
			}
			t.word = t.word[:0]
		}
	}
}
