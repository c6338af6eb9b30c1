package text

import (
	"bytes"
	"html"
	"slices"
)

const (
	// longestEntity is how far after an ampersand its semicolon is looked for. That
	// covers the HTML entities in use, and keeps the search cheap for a bare ampersand.
	longestEntity = 32
	// escape begins a terminal's colour code.
	escape = 0x1b
)

// hasMarkup is a quick test of whether text may hold markup.
func hasMarkup(text []byte) bool {
	return bytes.IndexByte(text, escape) >= 0 ||
		bytes.IndexByte(text, '<') >= 0 && bytes.IndexByte(text, '>') >= 0 ||
		bytes.IndexByte(text, '&') >= 0 && bytes.IndexByte(text, ';') >= 0
}

// appendPlain appends text to dst without its HTML tags, comments, scripts, styles
// and terminal colours, and with its entities decoded. Text that only resembles
// markup is kept.
func appendPlain(dst, text []byte) []byte {
	var unclosed [len(hiddenElements)]bool // A search for a closing tag that has failed is not repeated.
	ahead := [len(openers)]int{len(text) + 1, len(text) + 1, len(text) + 1}
	for {
		at := nextOf(text, &ahead)
		if at == len(text) {
			return append(dst, text...)
		}
		dst, text = append(dst, text[:at]...), text[at:]
		var n int
		switch text[0] {
		case '&':
			dst, n = appendEntity(dst, text)
		case escape:
			n = colourLength(text)
		default:
			n = max(hiddenLength(text, &unclosed), tagLength(text))
			if n > 0 {
				dst = append(dst, " | "...) // The bar ends the phrase, so that none runs across a tag.
			}
		}
		if n == 0 {
			dst, n = append(dst, text[0]), 1
		}
		text = text[n:]
	}
}

// openers holds the bytes with which markup can begin.
const openers = "<&\x1b"

// nextOf returns the offset of the first opener in text, or the length of text if
// it has none. For each opener, ahead caches the distance from its next occurrence
// to the end of the text, so that no part is searched twice.
func nextOf(text []byte, ahead *[len(openers)]int) int {
	for i, left := range ahead {
		if left <= len(text) {
			continue
		}
		ahead[i] = 0
		if at := bytes.IndexByte(text, openers[i]); at >= 0 {
			ahead[i] = len(text) - at
		}
	}
	return len(text) - slices.Max(ahead[:])
}

// colourLength returns the length of the terminal colour code at the start of text, or zero.
func colourLength(text []byte) int {
	if rest, ok := bytes.CutPrefix(text[1:], []byte("[")); ok {
		rest = bytes.TrimLeft(rest, "0123456789;")
		if len(rest) > 0 && classes[rest[0]]&letter != 0 {
			return len(text) - len(rest) + 1
		}
	}
	return 0
}

// appendEntity decodes the HTML entity at the start of text, and appends it to dst.
// It returns the entity's length in text, which is zero if there is none.
func appendEntity(dst, text []byte) (_ []byte, length int) {
	end := bytes.IndexByte(text[:min(len(text), longestEntity)], ';')
	if end < len("&lt") { // So "AT&T;" holds none.
		return dst, 0
	}
	for _, c := range text[2:end] {
		if classes[c]&(letter|digit) == 0 {
			return dst, 0
		}
	}
	switch entity := text[:end+1]; string(entity) {
	case "&amp;":
		dst = append(dst, '&')
	case "&nbsp;":
		dst = append(dst, ' ')
	default:
		if plain := html.UnescapeString(string(entity)); plain != string(entity) {
			dst = append(dst, plain...)
		} else {
			dst = append(dst, ' ')
		}
	}
	return dst, end + 1
}

// hiddenElements lists the markup whose content is dropped along with it.
var hiddenElements = [...]struct{ open, close []byte }{
	{[]byte("<!--"), []byte("-->")}, {[]byte("<script"), []byte("</script>")}, {[]byte("<style"), []byte("</style>")},
}

func hasPrefixFold(b, prefix []byte) bool {
	return len(b) >= len(prefix) && bytes.EqualFold(b[:len(prefix)], prefix)
}

// hiddenLength returns the length of the comment, script or style at the start of text, or zero.
func hiddenLength(text []byte, unclosed *[len(hiddenElements)]bool) int {
	for i, h := range hiddenElements {
		if unclosed[i] || !hasPrefixFold(text, h.open) {
			continue
		}
		for at := len(h.open); at < len(text); at++ {
			if text[at] == h.close[0] && hasPrefixFold(text[at:], h.close) {
				return at + len(h.close)
			}
		}
		unclosed[i] = true
	}
	return 0
}

// tagLength returns the length of the tag at the start of text, or zero. A tag of
// three or more words must have an attribute's "=", so "a<b and c>d" holds no tag.
func tagLength(text []byte) int {
	if hasPrefixFold(text, []byte("<![CDATA[")) {
		return len("<![CDATA[")
	}
	end := 1 + bytes.IndexAny(text[1:], "<>")
	if end < 2 || text[end] != '>' {
		return 0
	}
	inside := bytes.Trim(text[1:end], "/")
	if len(inside) == 0 || classes[inside[0]]&letter == 0 && inside[0] != '!' && inside[0] != '?' {
		return 0
	}
	if classes[inside[0]] == symbol || bytes.IndexByte(inside, '=') >= 0 || bytes.Count(bytes.TrimSpace(inside), []byte(" ")) < 2 {
		return end + 1
	}
	return 0
}
