package record

import (
	"bytes"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/streamd/streamd/online"
)

// maxCountBytes is the longest number that is read as a count. Go converts up
// to 32 bytes to a string without allocating, and no real count is longer.
const maxCountBytes = 32

// readJSON adds a JSON record's words to doc. It uses the record's text if
// there is any, otherwise its tokens, and otherwise its counts.
func (p *Parser) readJSON(doc *online.Document, value []byte) Reason {
	if p.readPlainTokens(doc, value) {
		return ""
	}
	s := p.scanner
	if reason := s.scan(value); reason != "" {
		return reason
	}
	outcome := NoText
	split := func(text []byte) {
		if len(bytes.TrimSpace(text)) > 0 {
			p.split(doc, text)
			outcome = ""
		}
	}
	for _, field := range s.texts {
		// The first byte tells a string, an array and null from the other JSON values.
		if kind := field[0]; kind == '"' || kind == '[' || kind == 'n' {
			if outcome == NoText {
				outcome = Empty
			}
			if kind == '"' {
				split(unquote(&p.unquoted, field))
			} else if kind == '[' && !p.eachSpan(field, split) && outcome == Empty {
				outcome = NoText
			}
		}
	}
	switch {
	case outcome == "":
	case s.tokens != nil && s.tokens[0] != 'n':
		add := func(word []byte) { doc.Add(word, 1) }
		if !utf8.Valid(s.tokens) {
			add = func(word []byte) { addVerbatim(doc, word, 1) }
		}
		if s.tokens[0] != '[' || !p.eachString(s.tokens, add) {
			return BadTokens
		}
		return ""
	case s.counts != nil && s.counts[0] != 'n':
		return p.readCounts(doc, s.counts)
	}
	return outcome
}

// addVerbatim adds a word as the producer spelled it, unless it is not valid UTF-8.
func addVerbatim(doc *online.Document, word []byte, count int) {
	if utf8.Valid(word) {
		doc.Add(word, count)
	}
}

// eachString calls use with each element of a valid JSON array. It stops at an
// element that is not a string, and reports whether all were strings.
func (p *Parser) eachString(array []byte, use func([]byte)) bool {
	escaped := bytes.IndexByte(array, '\\') >= 0
	rest := skipPunctuation(array[1:])
	for ; rest[0] == '"'; rest = skipPunctuation(rest) {
		if escaped {
			var quoted []byte
			quoted, rest = cutString(rest)
			use(unquote(&p.unquoted, quoted))
		} else {
			end := 1 + bytes.IndexByte(rest[1:], '"')
			use(rest[1:end])
			rest = rest[end+1:]
		}
	}
	return rest[0] == ']'
}

// eachSpan calls use with each piece of text in a valid JSON array: its strings, and the "text" of
// the objects in it, which is how chat exports write formatted spans. It reports whether all
// the elements were strings.
func (p *Parser) eachSpan(array []byte, use func([]byte)) (onlyStrings bool) {
	onlyStrings = true
	objects, isText := 0, false // isText is set after the name "text".
	for rest := array[1 : len(array)-1]; len(rest) > 0; {
		c := rest[0]
		if c != '"' {
			switch c {
			case '{':
				objects++
			case '}':
				objects--
			}
			onlyStrings = onlyStrings && (c <= ' ' || c == ',')
			rest = rest[1:]
			continue
		}
		var quoted []byte
		quoted, rest = cutString(rest)
		if after := bytes.TrimSpace(rest); len(after) > 0 && after[0] == ':' {
			isText = bytes.EqualFold(quoted, []byte(`"text"`))
		} else if objects == 0 || isText {
			use(unquote(&p.unquoted, quoted))
		}
	}
	return onlyStrings
}

// readCounts adds to doc the words of a valid JSON object that maps words to counts.
func (p *Parser) readCounts(doc *online.Document, object []byte) Reason {
	if object[0] != '{' {
		return BadCounts
	}
	for rest := skipPunctuation(object[1:]); rest[0] == '"'; rest = skipPunctuation(rest) {
		var word []byte
		word, rest = cutString(rest)
		rest = skipPunctuation(rest)
		end := bytes.IndexAny(rest, ",} \t\r\n")
		count, err := strconv.ParseFloat(string(rest[:min(end, maxCountBytes)]), 64)
		if err != nil || end > maxCountBytes || count < 0 || count > online.MaxCount || count != math.Trunc(count) {
			return BadCounts
		}
		doc.Break()
		addVerbatim(doc, unquote(&p.unquoted, word), int(count))
		rest = rest[end:]
	}
	return ""
}
