package record

import (
	"bytes"

	"golang.org/x/text/transform"
)

// nonFinite holds what Python writes for numbers that JSON lacks.
var nonFinite = [][]byte{[]byte("NaN"), []byte("Infinity"), []byte("-Infinity")}

// NullForNaN is a transformer that replaces NaN and the infinities in JSON with null.
type NullForNaN struct{ quoted, escaped bool }

// Reset implements [transform.Transformer].
func (t *NullForNaN) Reset() { *t = NullForNaN{} }

// Transform implements [transform.Transformer].
func (t *NullForNaN) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	const null = "null"
next:
	for read < len(src) {
		if len(dst)-written < len(null) {
			return written, read, transform.ErrShortDst
		}
		c := src[read]
		switch {
		case t.escaped:
			t.escaped = false
		case c == '"':
			t.quoted = !t.quoted
		case t.quoted:
			t.escaped, t.quoted = c == '\\', c != '\n' // No string spans lines.
		case c == 'N' || c == 'I' || c == '-':
			for _, word := range nonFinite {
				if bytes.HasPrefix(src[read:], word) {
					written, read = written+copy(dst[written:], null), read+len(word)
					continue next
				}
				if !atEOF && bytes.HasPrefix(word, src[read:]) {
					return written, read, transform.ErrShortSrc
				}
			}
		}
		dst[written] = c
		written, read = written+1, read+1
	}
	return written, read, nil
}

// WithoutNaN returns JSON with null in place of NaN and the infinities. It copies only a value that may have some.
func WithoutNaN(value []byte) []byte {
	if !bytes.Contains(value, nonFinite[0]) && !bytes.Contains(value, nonFinite[1]) {
		return value
	}
	value, _, _ = transform.Bytes(new(NullForNaN), value) // The transformer has no errors of its own.
	return value
}
