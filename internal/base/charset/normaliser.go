package charset

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/transform"
)

// Normaliser is a transformer that copies valid UTF-8, reads any other byte as
// Windows-1252, and turns every line end into a line feed.
type Normaliser struct {
	transform.NopResetter
	// Guessed is set once a byte has been read as Windows-1252.
	Guessed bool
}

// Transform implements [transform.Transformer].
func (c *Normaliser) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		rest := src[read:min(len(src), read+len(dst)-written)]
		if n := cleanPrefix(rest); n > 0 {
			written += copy(dst[written:], rest[:n])
			read += n
			continue
		}
		rest = src[read:]
		switch {
		case len(dst)-written < utf8.UTFMax:
			return written, read, transform.ErrShortDst
		case !atEOF && (!utf8.FullRune(rest) || len(rest) == 1):
			return written, read, transform.ErrShortSrc
		case rest[0] != '\r':
			written += utf8.EncodeRune(dst[written:], charmap.Windows1252.DecodeByte(rest[0]))
			c.Guessed = true
		case len(rest) == 1 || rest[1] != '\n':
			dst[written] = '\n'
			written++
		}
		read++
	}
	return written, read, nil
}

// cleanPrefix returns the length of the valid UTF-8 at the start of b, up to a carriage return.
func cleanPrefix(b []byte) int {
	if at := bytes.IndexByte(b, '\r'); at >= 0 {
		b = b[:at]
	}
	if utf8.Valid(b) {
		return len(b)
	}
	for n := 0; ; {
		r, size := utf8.DecodeRune(b[n:])
		if r == utf8.RuneError && size <= 1 {
			return n
		}
		n += size
	}
}
