package text

import (
	"bytes"
	"unicode"
	"unicode/utf8"
)

const (
	// excerptRunes is the length of an excerpt, which is about two sentences. Longer ones enlarge every sampled document and every message.
	excerptRunes = 200
	// An excerpt that is cut ends at a space, if there is one within lastWordBytes of its end.
	lastWordBytes = 20
	ellipsis      = "…"
)

// Excerpt is the beginning of a record's text, as one line of valid UTF-8. The zero value is empty.
type Excerpt struct {
	Bytes []byte
	runes int
}

// Add appends as much of some text as there is room for, after a space. Each run of white
// space, control characters and marks of writing direction becomes one space.
func (e *Excerpt) Add(text []byte) { e.add(text, ' ') }

// AddLast is Add for the text that a tokeniser has last split, without its markup.
func (e *Excerpt) AddLast(t *Tokeniser) {
	if t.hadMarkup {
		e.add(t.text, '|') // That is what stands where a tag was.
	} else {
		e.Add(t.text)
	}
}

func (e *Excerpt) add(text []byte, alsoSpace rune) {
	for afterSpace := true; len(text) > 0 && e.runes <= excerptRunes; {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		if r == alsoSpace || unicode.IsSpace(r) || unicode.IsControl(r) || r >= utf8.RuneSelf && unicode.Is(unicode.Bidi_Control, r) {
			afterSpace = true
			continue
		}
		if afterSpace && e.runes > 0 {
			e.Bytes, e.runes = append(e.Bytes, ' '), e.runes+1
		}
		afterSpace, e.runes = false, e.runes+1
		if e.runes <= excerptRunes {
			e.Bytes = utf8.AppendRune(e.Bytes, r)
			continue
		}
		if at := bytes.LastIndexByte(e.Bytes, ' '); at >= 0 && len(e.Bytes)-at <= lastWordBytes {
			e.Bytes = e.Bytes[:at]
		}
		e.Bytes = append(e.Bytes, ellipsis...)
	}
}
