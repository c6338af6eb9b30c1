package record

import (
	"bytes"
	"strings"
	"unicode"
)

// unescapeBreaks turns \n, \r and \t into white space, if text was written with its line breaks
// escaped, as database dumps and twice-encoded JSON are. The result is then built in scratch.
func unescapeBreaks(scratch *[]byte, text []byte) []byte {
	if !hasEscapedBreaks(text) {
		return text
	}
	out := (*scratch)[:0]
	for {
		before, after, found := bytes.Cut(text, []byte(`\`))
		out = append(out, before...)
		if !found || len(after) == 0 {
			*scratch = out
			return out
		}
		text = after
		if kind := strings.IndexByte("nrt", after[0]); kind >= 0 {
			out, text = append(out, "\n\r\t"[kind]), after[1:]
		} else {
			out = append(out, '\\')
		}
	}
}

// hasEscapedBreaks tells escaped breaks from Windows paths and TeX, such as C:\new and $\theta$.
// Those are known by what stands before a backslash, or by a letter after it that begins no escape.
func hasEscapedBreaks(text []byte) (found bool) {
	isLetter := func(i int) bool { return i >= 0 && unicode.IsLetter(rune(text[i])) }
	for at := 0; ; at++ {
		skipped := bytes.IndexByte(text[at:], '\\')
		at += skipped
		if skipped < 0 || at == len(text)-1 {
			return found
		}
		isDrive := at > 1 && text[at-1] == ':' && isLetter(at-2) && !isLetter(at-3)
		switch next := text[at+1]; {
		case isDrive, at > 0 && (text[at-1] == '$' || text[at-1] == '{'):
			return false
		case next == 'n':
			found = true
		case next == 'r' || next == 't':
			found = found || isLetter(at-1)
		case next < unicode.MaxASCII && isLetter(at+1) && next != 'u' && next != 'x':
			return false
		}
	}
}
