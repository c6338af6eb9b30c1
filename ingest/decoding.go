package ingest

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	headBytes     = 1 << 20 // of a file decide its format
	encodingBytes = 4 << 10 // decide its encoding
)

var errNotText = errors.New("not text")

// decoding turns a file into UTF-8 with line feeds, whatever its compression, encoding and line ends.
type decoding struct {
	text *bufio.Reader

	raw, inflated *bufio.Reader
	zstd          *zstd.Decoder
	cleaner       cleaner
}

// sticky repeats a reader's error, which a bufio.Reader forgets once Peek has returned it.
type sticky struct {
	io.Reader
	err error
}

func (s *sticky) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.Reader.Read(p)
	}
	if errors.Is(s.err, io.ErrUnexpectedEOF) {
		s.err = errors.New("the compressed data is cut short")
	}
	return n, s.err
}

func (d *decoding) open(src io.Reader, label string) error {
	if d.text == nil {
		d.raw, d.inflated, d.text = bufio.NewReaderSize(nil, 64<<10), bufio.NewReaderSize(nil, 64<<10), bufio.NewReaderSize(nil, headBytes)
	}
	d.raw.Reset(&sticky{Reader: src})
	inflated, err := d.inflate()
	if err != nil {
		return err
	}
	d.inflated.Reset(&sticky{Reader: inflated})
	head, _ := d.inflated.Peek(encodingBytes) // an error comes again when the text is read
	e, err := encodingOf(head, label)
	if err != nil {
		return err
	}
	d.cleaner = cleaner{}
	if src = d.inflated; e != nil {
		src = transform.NewReader(src, e.NewDecoder())
	}
	d.text.Reset(transform.NewReader(src, &d.cleaner))
	if mark, _ := d.text.Peek(len(byteOrderMark)); bytes.Equal(mark, byteOrderMark) {
		_, err = d.text.Discard(len(mark))
	}
	return err
}

func (d *decoding) inflate() (_ io.Reader, err error) {
	head, _ := d.raw.Peek(10)
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return gzip.NewReader(d.raw)
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18")):
		d.zstd, err = zstd.NewReader(d.raw, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(2<<30))
		return d.zstd, err
	case bytes.HasPrefix(head, []byte("BZh")) && bytes.HasSuffix(head, []byte("1AY&SY")):
		return bzip2.NewReader(d.raw), nil
	}
	return d.raw, nil
}

func (d *decoding) close() {
	if d.zstd != nil {
		d.zstd.Close()
		d.zstd = nil
	}
}

// guessed says whether any byte so far was taken for Windows-1252.
func (d *decoding) guessed() bool { return d.cleaner.guessed }

// encodingOf returns nil for UTF-8. A byte-order mark outranks the label.
func encodingOf(head []byte, label string) (encoding.Encoding, error) {
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM), nil
	case starts("\xff\xfe"), starts("\xfe\xff"):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), nil
	case starts("\ufeff"):
		return nil, nil
	case label != "" && label != "auto":
		return htmlindex.Get(label)
	case zeros[1] > len(head)/20 && zeros[0] <= zeros[1]/20:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case zeros[0] > len(head)/20 && zeros[1] <= zeros[0]/20:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	kind := binaryKind(head)
	if bytes.HasPrefix(head, []byte("Obj\x01")) {
		kind = "Avro"
	}
	// One bad record must not condemn a file, so it takes many control bytes.
	if kind != unknownBinary || controlBytes(head) > 16+len(head)/25 {
		return nil, fmt.Errorf("%w, but %s", errNotText, kind)
	}
	// Western text has a stray byte here and there; other code pages have little else.
	if valid := bytes.ToValidUTF8(head, nil); len(head)-len(valid) > 16+len(head)/4 {
		return nil, errors.New("the text is not UTF-8, UTF-16 or Windows-1252: name its code page with --encoding, such as windows-1251, gbk or shift_jis")
	}
	return nil, nil
}

// cleaner passes UTF-8, reads any other byte as Windows-1252, and makes every line end a line feed.
type cleaner struct {
	transform.NopResetter
	guessed bool
}

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		rest := src[read:min(len(src), read+len(dst)-written)]
		if n := cleanPrefix(rest); n > 0 {
			written, read = written+copy(dst[written:], rest[:n]), read+n
			continue
		}
		switch rest = src[read:]; {
		case len(dst)-written < utf8.UTFMax:
			return written, read, transform.ErrShortDst
		case !atEOF && (!utf8.FullRune(rest) || len(rest) == 1):
			return written, read, transform.ErrShortSrc
		case rest[0] != '\r':
			written, c.guessed = written+utf8.EncodeRune(dst[written:], charmap.Windows1252.DecodeByte(rest[0])), true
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
