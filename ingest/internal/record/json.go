package record

import (
	"bytes"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// maxDepth is the deepest nesting of JSON that is read. It is far more than
// real records have, and bounds the recursion that one record can cause.
const maxDepth = 200

// Lenient holds the decoder options that accept what real producers write:
// repeated names and invalid UTF-8.
var Lenient = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

// looksLikeJSON reports whether a value, which must not be empty, is meant as
// JSON, valid or not. Prose can begin with a bracket or a quotation mark, so
// those count only if what follows them fits JSON too.
func looksLikeJSON(value []byte) bool {
	switch value[0] {
	case '{':
		return true
	case '[':
		rest := bytes.TrimSpace(value[1:])
		return len(rest) > 0 && (rest[0] == '{' || value[len(value)-1] == ']' && jsontext.Value(value).IsValid(Lenient...))
	case '"':
		return value[len(value)-1] == '"' && jsontext.Value(value).IsValid(Lenient...)
	}
	return false
}

// tooDeep reports whether a JSON value is nested more than maxDepth deep.
func tooDeep(value []byte) bool {
	if bytes.Count(value, []byte("{"))+bytes.Count(value, []byte("[")) <= maxDepth {
		return false
	}
	depth, quoted := 0, false
	for i := 0; i < len(value) && depth <= maxDepth; i++ {
		switch c := value[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
	return depth > maxDepth
}

// unquote returns the text of a valid JSON string. If the string has escapes,
// the result is built in scratch. Otherwise it is a part of quoted.
func unquote(scratch *[]byte, quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	// The library unquotes a byte at a time, which is slow, so it is used only
	// for strings that have a \u escape.
	out, rest := (*scratch)[:0], quoted[1:len(quoted)-1]
	for {
		at := bytes.IndexByte(rest, '\\')
		if at < 0 {
			out = append(out, rest...)
			break
		}
		kind := strings.IndexByte(`"\/bfnrt`, rest[at+1])
		if kind < 0 {
			out, _ = jsontext.AppendUnquote(out[:0], quoted) // The only error is invalid UTF-8, which is replaced.
			break
		}
		out = append(out, rest[:at]...)
		out = append(out, "\"\\/\b\f\n\r\t"[kind])
		rest = rest[at+2:]
	}
	*scratch = out
	return out
}

// cutString splits valid JSON that begins with a string into that string, with
// its quotation marks, and the rest.
func cutString(b []byte) (quoted, rest []byte) {
	end := 1
	for b[end] != '"' {
		if b[end] == '\\' {
			end++
		}
		end++
	}
	return b[:end+1], b[end+1:]
}

// skipPunctuation drops the white space, commas and colons between the parts of valid JSON.
func skipPunctuation(b []byte) []byte {
	for b[0] <= ' ' || b[0] == ',' || b[0] == ':' {
		b = b[1:]
	}
	return b
}

// Quote returns text as a JSON string.
func Quote(text []byte) []byte {
	quoted, _ := jsontext.AppendQuote(nil, text) // The only error is invalid UTF-8, which is replaced.
	return quoted
}
