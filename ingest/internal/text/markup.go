package text

import (
	"bytes"
	"html"
	"slices"
)

const (
	longestEntity = 32
	escape        = 0x1b
)

func hasMarkup(text []byte) bool {
	return bytes.IndexByte(text, escape) >= 0 ||
		bytes.IndexByte(text, '<') >= 0 && bytes.IndexByte(text, '>') >= 0 ||
		bytes.IndexByte(text, '&') >= 0 && bytes.IndexByte(text, ';') >= 0
}

// appendPlain appends text without its HTML tags, comments, scripts,
// styles and terminal colours, and with its entities spelled out. What only resembles markup stays.
func appendPlain(dst, text []byte) []byte {
	var unclosed [len(hiding)]bool // spares a search that has failed once
	ahead := [len(openers)]int{len(text) + 1, len(text) + 1, len(text) + 1}
	for {
		at := nextOf(text, &ahead)
		if at == len(text) {
			return append(dst, text...)
		}
		dst, text = append(dst, text[:at]...), text[at:]
		var n int
		if text[0] == '&' {
			dst, n = appendEntity(dst, text)
		} else if text[0] == escape {
			n = colourLength(text)
		} else if n = max(hiddenLength(text, &unclosed), tagLength(text)); n > 0 {
			dst = append(dst, " | "...) // no phrase runs across a tag
		}
		if n == 0 {
			dst, n = append(dst, text[0]), 1
		}
		text = text[n:]
	}
}

const openers = "<&\x1b"

// nextOf returns where the first opener is in text, or its length. To spare searches,
// ahead remembers how far the next of each is from the end.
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

func colourLength(text []byte) int {
	if rest, ok := bytes.CutPrefix(text[1:], []byte("[")); ok {
		if rest = bytes.TrimLeft(rest, "0123456789;"); len(rest) > 0 && classes[rest[0]]&letter != 0 {
			return len(text) - len(rest) + 1
		}
	}
	return 0
}

func appendEntity(dst, text []byte) (_ []byte, length int) {
	end := bytes.IndexByte(text[:min(len(text), longestEntity)], ';')
	if end < 2 {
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

// hiding is the markup whose content is not text.
var hiding = [...]struct{ open, close []byte }{
	{[]byte("<!--"), []byte("-->")}, {[]byte("<script"), []byte("</script>")}, {[]byte("<style"), []byte("</style>")},
}

func hasPrefixFold(b, prefix []byte) bool {
	return len(b) >= len(prefix) && bytes.EqualFold(b[:len(prefix)], prefix)
}

func hiddenLength(text []byte, unclosed *[len(hiding)]bool) int {
	for i, h := range hiding {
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

// tagLength returns the length of the tag at the start of text, or zero. In
// "a<b and c>d" there is none: a tag with more than a name has an attribute's =.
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
