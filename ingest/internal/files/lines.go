package files

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/streamd/streamd/ingest/internal/record"
)

// lineReader reads text a line at a time, and counts the lines.
type lineReader struct {
	text *bufio.Reader
	line int64  // This is the number of the line that was read last.
	long []byte // This holds a line that does not fit in the buffer of text.
}

// readLine returns the next line without its line feed, or io.EOF. A line that is
// too large for a record is cut, but to a length that is still too large.
func (r *lineReader) readLine() ([]byte, error) {
	r.line++
	line, err := r.text.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		r.long = append(r.long[:0], line...)
		for errors.Is(err, bufio.ErrBufferFull) {
			line, err = r.text.ReadSlice('\n')
			if len(r.long) <= record.MaxBytes+1 {
				r.long = append(r.long, line...)
			}
		}
		line = r.long
	}
	if errors.Is(err, io.EOF) {
		// Old programs end a file with Ctrl-Z, or pad it with zeros.
		line = bytes.TrimRight(line, "\x1a\x00")
		if len(line) > 0 {
			err = nil
		}
	}
	return bytes.TrimSuffix(line, []byte("\n")), err
}

// eachLine calls use with every line that is not blank.
func (r *lineReader) eachLine(use func(line []byte) error) error {
	for {
		line, err := r.readLine()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && len(bytes.TrimSpace(line)) > 0 {
			err = use(line)
		}
		if err != nil {
			return err
		}
	}
}

// readText reads a file as a document of text on each line. Any file fits.
func readText(r *reader, _ head, _ bool) (bool, error) {
	return true, r.eachLine(func(line []byte) error { return r.emit(r.line, record.Record{Value: line, Plain: true}) })
}
