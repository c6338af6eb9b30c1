package files

import (
	"bufio"
	"bytes"
	"cmp"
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

	"github.com/streamd/streamd/ingest/internal/record"
)

const (
	// bufferBytes is how much is read at a time. Larger buffers need fewer calls,
	// and fit less well in the processor's cache.
	bufferBytes = 64 << 10
	// maxZstdWindow admits files made with zstd --long=31, though such a file can
	// make the decoder take this much memory.
	maxZstdWindow = 2 << 30
	// magicBytes is the length of the longest magic number of a compressor, bzip2's.
	magicBytes = 10
)

// These tune the detection of a file's encoding.
const (
	// encodingBytes is how much of the file is examined. More would be surer, and
	// would cost more in a folder of many small files.
	encodingBytes = 4 << 10
	// A file is UTF-16 if over one byte in utf16ZeroRatio is zero, and the zeros at
	// odd offsets outnumber those at even ones by that ratio, or the reverse. A
	// higher ratio finds text with less ASCII in it, but tolerates fewer stray zeros.
	utf16ZeroRatio = 20
	// A file is binary if over one byte in bytesPerControl is a control byte. It is
	// in an unknown code page if over one in bytesPerInvalid is not UTF-8. Higher
	// numbers catch more such files, and refuse more text that is only damaged.
	bytesPerControl = 25
	bytesPerInvalid = 4
	// strayBytes more are allowed in both tests, so that a short file is not
	// refused for a few bytes.
	strayBytes = 16
)

var byteOrderMark = []byte("\ufeff")

var errNotText = errors.New("not text")

// textDecoder turns a file into UTF-8 with line feeds, whatever its compression,
// encoding and line ends. It can be opened again for another file.
type textDecoder struct {
	text *bufio.Reader

	raw, decompressed *bufio.Reader
	zstd              *zstd.Decoder
	normaliser        normaliser
}

// stickyReader repeats a reader's error, which a bufio.Reader forgets once Peek has returned it.
type stickyReader struct {
	io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.Reader.Read(p)
	}
	if errors.Is(s.err, io.ErrUnexpectedEOF) {
		s.err = errors.New("the compressed data is cut short")
	}
	return n, s.err
}

// open makes d.text read from src. The label names the encoding, or is "" or
// "auto" to have it detected.
func (d *textDecoder) open(src io.Reader, label string) error {
	if d.text == nil {
		d.raw = bufio.NewReaderSize(nil, bufferBytes)
		d.decompressed = bufio.NewReaderSize(nil, bufferBytes)
		d.text = bufio.NewReaderSize(nil, headBytes)
	}
	d.raw.Reset(&stickyReader{Reader: src})
	decompressed, err := d.decompress()
	if err != nil {
		return err
	}
	d.decompressed.Reset(&stickyReader{Reader: decompressed})
	head, _ := d.decompressed.Peek(encodingBytes) // Any error is returned again when the text is read.
	e, err := encodingOf(head, label)
	if err != nil {
		return err
	}
	d.normaliser = normaliser{}
	src = d.decompressed
	if e != nil {
		src = transform.NewReader(src, e.NewDecoder())
	}
	d.text.Reset(transform.NewReader(src, &d.normaliser))
	if mark, _ := d.text.Peek(len(byteOrderMark)); bytes.Equal(mark, byteOrderMark) {
		_, err = d.text.Discard(len(mark))
	}
	return err
}

// decompress returns a reader of the file's content. It recognises gzip, zstd and
// bzip2 by their magic numbers.
func (d *textDecoder) decompress() (_ io.Reader, err error) {
	head, _ := d.raw.Peek(magicBytes)
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return gzip.NewReader(d.raw)
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18")):
		d.zstd, err = zstd.NewReader(d.raw, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		return d.zstd, err
	case bytes.HasPrefix(head, []byte("BZh")) && bytes.HasSuffix(head, []byte("1AY&SY")):
		return bzip2.NewReader(d.raw), nil
	}
	return d.raw, nil
}

func (d *textDecoder) close() {
	if d.zstd != nil {
		d.zstd.Close()
		d.zstd = nil
	}
}

// guessed reports whether any byte so far was not UTF-8, and was read as Windows-1252.
func (d *textDecoder) guessed() bool { return d.normaliser.guessed }

// encodingOf returns the encoding of a file that begins with head, or nil for
// UTF-8. A byte-order mark overrides the label.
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
	case zeros[1] > len(head)/utf16ZeroRatio && zeros[0] <= zeros[1]/utf16ZeroRatio:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case zeros[0] > len(head)/utf16ZeroRatio && zeros[1] <= zeros[0]/utf16ZeroRatio:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	kind := record.BinaryFormat(head)
	if bytes.HasPrefix(head, []byte("Obj\x01")) {
		kind = "Avro"
	}
	// One bad record must not cause the whole file to be refused, so it takes
	// many control bytes to count as binary.
	if kind != "" || record.ControlBytes(head) > strayBytes+len(head)/bytesPerControl {
		return nil, fmt.Errorf("%w, but %s", errNotText, cmp.Or(kind, "binary data"))
	}
	// Text in Windows-1252 is mostly valid as UTF-8. Text in other code pages is not.
	if valid := bytes.ToValidUTF8(head, nil); len(head)-len(valid) > strayBytes+len(head)/bytesPerInvalid {
		return nil, errors.New("the text is not UTF-8, UTF-16 or Windows-1252: name its code page with --encoding, such as windows-1251, gbk or shift_jis")
	}
	return nil, nil
}

// normaliser is a transformer that copies valid UTF-8, reads any other byte as
// Windows-1252, and turns every line end into a line feed.
type normaliser struct {
	transform.NopResetter
	guessed bool
}

func (c *normaliser) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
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
			c.guessed = true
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
