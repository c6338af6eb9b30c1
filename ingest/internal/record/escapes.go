package record

import (
	"bytes"
	"encoding/hex"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// unescape decodes the escapes of text that was written as a string in a program is, as in database
// dumps, twice-encoded JSON and Python's b'…'. The result is then built in scratch.
func unescape(scratch *[]byte, text []byte) []byte {
	if !isEscaped(text) {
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
		code, length := cutCode(after)
		switch kind := strings.IndexByte(`nrt'"`, after[0]); {
		case kind >= 0:
			out, length = append(out, "\n\r\t'\""[kind]), 1
		case length == 0:
			out = append(out, '\\')
		case after[0] == 'x':
			out = append(out, byte(code))
		default:
			if next := after[length:]; utf16.IsSurrogate(code) && bytes.HasPrefix(next, []byte(`\u`)) {
				low, more := cutCode(next[1:])
				code, length = utf16.DecodeRune(code, low), length+1+more
			}
			out = utf8.AppendRune(out, code)
		}
		text = after[length:]
	}
}

// cutCode reads xHH or uHHHH at the start of text. The length is zero if neither is there.
func cutCode(text []byte) (code rune, length int) {
	var value [2]byte
	switch text[0] {
	case 'x':
		length = len("xHH")
	case 'u':
		length = len("uHHHH")
	}
	if length == 0 || len(text) < length {
		return 0, 0
	}
	n, err := hex.Decode(value[:], text[1:length])
	if err != nil {
		return 0, 0
	}
	for _, b := range value[:n] {
		code = code<<8 | rune(b)
	}
	return code, length
}

// isEscaped tells escapes from Windows paths and TeX, such as C:\new and $\theta$. Those are
// known by what stands before a backslash, or by a letter after it that begins no escape.
func isEscaped(text []byte) (found bool) {
	is := func(i int, class func(rune) bool) bool {
		return i >= 0 && i < len(text) && class(rune(text[i]))
	}
	for at := 0; ; at++ {
		skipped := bytes.IndexByte(text[at:], '\\')
		at += skipped
		if skipped < 0 || at == len(text)-1 {
			return found
		}
		_, codeLength := cutCode(text[at+1:])
		isDrive := at > 1 && text[at-1] == ':' && is(at-2, unicode.IsLetter) && !is(at-3, unicode.IsLetter)
		switch next := text[at+1]; {
		case codeLength > 0 && !isDrive:
			found = true
		case (next == 'n' || next == 'r' || next == 't') && !is(at+2, unicode.IsLower):
			found = true // No folder or TeX command is named so.
		case isDrive, at > 0 && (text[at-1] == '$' || text[at-1] == '{'):
			return false
		case next == 'n':
			found = true
		case next == 'r' || next == 't' || next == '\'':
			found = found || is(at-1, unicode.IsLetter)
		case next < unicode.MaxASCII && is(at+1, unicode.IsLetter) && !bytes.HasPrefix(text[at:], []byte(`\U000`)):
			return false
		}
	}
}
