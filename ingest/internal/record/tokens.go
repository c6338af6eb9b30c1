package record

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"unicode/utf8"

	"github.com/streamd/streamd/online"
)

// tokensPrefix begins the usual record of tokens.
const tokensPrefix = `{"tokens":`

// readPlainTokens is a shortcut for a record that begins with its tokens and has no escapes.
// It checks the array while it adds the words, so the JSON decoder never scans it.
// If it returns false, doc has no words, and the record must be read in the general way.
func (p *Parser) readPlainTokens(doc *online.Document, value []byte) bool {
	array, found := bytes.CutPrefix(value, []byte(tokensPrefix))
	if !found {
		return false
	}
	array = bytes.TrimPrefix(array, []byte(" "))
	end := bytes.IndexByte(array, ']')
	if end < 0 || array[0] != '[' || bytes.IndexByte(array[:end], '\\') >= 0 || !utf8.Valid(array[:end]) {
		return false
	}
	// The other fields are scanned in a copy of the record whose array is empty.
	s := p.scanner
	p.withoutTokens = append(append(p.withoutTokens[:0], tokensPrefix+"["...), array[end:]...)
	if s.scan(p.withoutTokens) != "" || len(s.texts) > 0 || s.tokens == nil || &s.tokens[0] != &p.withoutTokens[len(tokensPrefix)] || bytes.EqualFold(s.idField, []byte("tokens")) {
		return false
	}
	for at := 1; array[at] == '"'; {
		closing := at + 1 + plainLength(array[at+1:])
		if closing >= end || array[closing] != '"' {
			break
		}
		doc.Add(array[at+1:closing], 1)
		if closing+1 == end {
			return true
		}
		if array[closing+1] != ',' {
			break
		}
		at = closing + 2
		if array[at] == ' ' {
			at++
		}
	}
	recordTime := doc.Time
	doc.Reset()
	doc.Time = recordTime
	return false
}

// plainLength returns the number of bytes in b before the first quotation mark or control byte.
// It tests eight bytes at a time, so most words take one step.
func plainLength(b []byte) (n int) {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	for ; n+8 <= len(b); n += 8 {
		// Flipping bit 1 turns the quotation mark into 0x20 and leaves control bytes below that,
		// and a byte that is below 0x21 borrows in the subtraction.
		x := binary.LittleEndian.Uint64(b[n:]) ^ (2 * ones)
		if found := (x - 0x21*ones) &^ x & highBits; found != 0 {
			return n + bits.TrailingZeros64(found)/8
		}
	}
	for n < len(b) && b[n] != '"' && b[n] >= ' ' {
		n++
	}
	return n
}
