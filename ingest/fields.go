package ingest

import (
	"bytes"
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/streamd/streamd/online"
)

// readJSON takes a record's text if it has any, else its tokens, else its counts.
func (p *Parser) readJSON(doc *online.Document, value []byte) Reason {
	o := p.object
	if reason := o.scan(value); reason != "" {
		return reason
	}
	if o.time != nil {
		if t, ok := parseTime(string(bytes.Trim(o.time, `"`))); ok {
			doc.Time = t
		}
	}
	outcome := NoText
	split := func(text []byte) {
		if len(bytes.TrimSpace(text)) > 0 {
			p.tokeniser.Split(doc, text)
			outcome = ""
		}
	}
	for _, field := range o.texts {
		if kind := field[0]; kind == '"' || kind == '[' || kind == 'n' {
			if outcome == NoText {
				outcome = Empty
			}
			if kind == '"' {
				split(unquote(&p.unquoted, field))
			} else if kind == '[' && !p.eachString(field, split) && outcome == Empty {
				outcome = NoText
			}
		}
	}
	switch {
	case outcome == "":
	case o.tokens != nil && o.tokens[0] != 'n':
		add := func(word []byte) { doc.Add(word, 1) }
		if !utf8.Valid(o.tokens) {
			add = func(word []byte) { addGiven(doc, word, 1) }
		}
		if o.tokens[0] != '[' || !p.eachString(o.tokens, add) {
			return BadTokens
		}
		return ""
	case o.counts != nil && o.counts[0] != 'n':
		return p.readCounts(doc, o.counts)
	}
	return outcome
}

// addGiven adds a word as the producer spelled it.
func addGiven(doc *online.Document, word []byte, count int) {
	if utf8.Valid(word) {
		doc.Add(word, count)
	}
}

// cutString splits valid JSON that begins with a string after that string.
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

// eachString calls use with the elements of a valid JSON array, and says whether all were strings.
func (p *Parser) eachString(array []byte, use func([]byte)) bool {
	escaped, rest := bytes.IndexByte(array, '\\') >= 0, skipPunctuation(array[1:])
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

func (p *Parser) readCounts(doc *online.Document, object []byte) Reason {
	if object[0] != '{' {
		return BadCounts
	}
	for rest := skipPunctuation(object[1:]); rest[0] == '"'; rest = skipPunctuation(rest) {
		var word []byte
		word, rest = cutString(rest)
		rest = skipPunctuation(rest)
		end := bytes.IndexAny(rest, ",} \t\r\n")
		count, err := strconv.ParseFloat(string(rest[:min(end, 32)]), 64)
		if err != nil || end > 32 || count < 0 || count > online.MaxCount || count != math.Trunc(count) {
			return BadCounts
		}
		doc.Break()
		addGiven(doc, unquote(&p.unquoted, word), int(count))
		rest = rest[end:]
	}
	return ""
}

var timeLayouts = []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02 15:04:05Z07:00", time.DateTime, "2006-01-02 15:04", time.DateOnly, time.RFC1123Z}

// parseTime reads the forms that cannot be mistaken for one another. A time without a zone is UTC.
func parseTime(s string) (time.Time, bool) {
	if n, err := strconv.ParseFloat(s, 64); err == nil {
		if !(n > 0 && n < 1e19) {
			return time.Time{}, false
		}
		for n > 1e11 { // too late for seconds: milli-, micro- or nanoseconds
			n /= 1000
		}
		return time.UnixMilli(int64(n * 1000)), true
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, s); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

// Portable returns a copy of a file's record as a Kafka value that gives the
// same document: a line of text is quoted, lest it be taken for JSON.
// A record that could not be read is empty.
func (r *Record) Portable() []byte {
	if r.defect != "" {
		return []byte{}
	}
	if !r.plain || len(bytes.TrimSpace(r.Value)) == 0 || !looksLikeJSON(bytes.TrimSpace(r.Value)) {
		return append([]byte{}, r.Value...)
	}
	return quote(nil, r.Value)
}

func quote(dst, text []byte) []byte {
	dst, _ = jsontext.AppendQuote(dst, text) // it fails only on bad UTF-8, which it replaces
	return dst
}
