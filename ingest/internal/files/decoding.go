package files

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"

	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/internal/base/charset"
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

// A file is binary if over one byte in bytesPerControl is a control byte. A higher number catches
// more such files, and refuses more text that is only damaged. A short file may have strayBytes more.
const bytesPerControl, strayBytes = 25, 16

var byteOrderMark = []byte(charset.ByteOrderMark)

var errNotText = errors.New("not text")

// unreadFormats names, by their magic numbers, formats that hold documents and are not read.
var unreadFormats = map[string]string{
	"Obj\x01":             "Avro",
	"ARROW1\x00":          "an Arrow or Feather file; save it as Parquet",
	"SQLite format 3\x00": "an SQLite database; export the table as CSV",
	"\xd0\xcf\x11\xe0":    "an old or encrypted Office file; save it as .xlsx without a password, or as CSV or text",
	"\xfd7zXZ":            "xz data; pipe it in through xz -dc",
	"7z\xbc\xaf":          "a 7z archive; unpack it first",
	"Rar!\x1a":            "a RAR archive; unpack it first",
}

// textDecoder turns a file into UTF-8 with line feeds, whatever its compression,
// encoding and line ends. It can be opened again for another file.
type textDecoder struct {
	text *bufio.Reader

	raw        *bufio.Reader
	content    *bufio.Reader // This gives the file's bytes, decompressed.
	compressed bool
	zstd       *zstd.Decoder
	normaliser charset.Normaliser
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

// open makes d.content read from src. What is read counts towards the inflation of a file, at a depth of nesting.
func (d *textDecoder) open(src io.Reader, file *inflation, depth int) error {
	if d.text == nil {
		d.raw = bufio.NewReaderSize(nil, bufferBytes)
		d.content = bufio.NewReaderSize(nil, bufferBytes)
		d.text = bufio.NewReaderSize(nil, headBytes)
	}
	d.raw.Reset(&stickyReader{Reader: src})
	decompressed, err := d.decompress()
	if err != nil {
		return err
	}
	d.compressed = decompressed != io.Reader(d.raw)
	d.content.Reset(&stickyReader{Reader: inflatingReader{decompressed, file, depth}})
	return nil
}

// head returns the start of the content, and leaves it to be read.
func (d *textDecoder) head() []byte {
	head, _ := d.content.Peek(charset.HeadBytes) // Any error is returned again when the content is read.
	return head
}

// decode makes d.text read the content as text. The label names the encoding, or is "" or
// "auto" to have it detected.
func (d *textDecoder) decode(label string) error {
	e, err := encodingOf(d.head(), label)
	if err != nil {
		return err
	}
	d.normaliser = charset.Normaliser{}
	var src io.Reader = d.content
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
func (d *textDecoder) guessed() bool { return d.normaliser.Guessed }

// encodingOf returns the encoding of a file that begins with head, or nil for
// UTF-8. A byte-order mark overrides the label.
func encodingOf(head []byte, label string) (encoding.Encoding, error) {
	e, err := charset.Detect(head, label)
	if e != nil || err != nil || bytes.HasPrefix(head, byteOrderMark) {
		return e, err
	}
	kind := record.BinaryFormat(head)
	for magic, name := range unreadFormats {
		if bytes.HasPrefix(head, []byte(magic)) {
			kind = name
		}
	}
	// One bad record must not cause the whole file to be refused, so it takes
	// many control bytes to count as binary.
	if kind != "" || record.ControlBytes(head) > strayBytes+len(head)/bytesPerControl {
		return nil, fmt.Errorf("%w, but %s", errNotText, cmp.Or(kind, "binary data"))
	}
	return nil, charset.CheckCodePage(head)
}
