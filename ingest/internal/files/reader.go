package files

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"github.com/streamd/streamd/ingest/internal/record"
)

// Sink receives each record, with the name of its file and the line on which it
// begins. The line is zero if the record is a whole file. The record's bytes
// are valid only during the call. An error stops the reading.
type Sink func(name string, line int64, r record.Record) error

// Place describes a line of a file for a person. Line zero is the whole file.
func Place(name string, line int64) string {
	if line > 0 {
		return fmt.Sprintf("%s:%d", name, line)
	}
	return name
}

// reader reads one file after another, and reuses its buffers between them.
type reader struct {
	*Set
	lineReader
	decoder textDecoder
	sink    Sink
	input          // This is the open file.
	name    string // This is what messages call the open file.

	ctx        context.Context
	timeFinder *record.TimeFinder
	dates      fileTimes
	// readAgain is readFile. A direct call would make the table of formats refer to itself.
	readAgain func(*reader, input) error
	// A reader that is scouting emits nothing, and stops at the record found. See readAhead.
	scouting bool
	found    datedRecord
}

func (s *Set) newReader(ctx context.Context, sink Sink) *reader {
	return &reader{Set: s, sink: sink, ctx: ctx, timeFinder: record.NewTimeFinder(s.parse)}
}

// readFile emits the records of one file.
func (r *reader) readFile(in input) error {
	r.input, r.name, r.line = in, in.path, 0
	r.dates = fileTimes{}
	src := r.options.Stdin
	if in.path == stdinPath {
		r.name = "standard input"
	} else {
		file, err := os.Open(in.path)
		if err != nil {
			return err
		}
		defer file.Close()
		src = file
	}
	formatName := r.options.Format
	if formatName == "" || formatName == autoFormat {
		formatName = formatOfPath(in.path)
	}
	oneDocument := in.inFolder && formatName == ""

	defer r.decoder.close()
	err := r.decoder.open(countingReader{src, &r.bytesRead}, r.options.Encoding)
	if oneDocument && errors.Is(err, errNotText) {
		return r.emit(0, record.Record{Defect: record.Binary})
	}
	if err != nil {
		return err
	}
	r.text = r.decoder.text
	defer func() {
		if r.decoder.guessed() {
			r.warn(r.name, "some bytes are not UTF-8, and were read as Windows-1252; set --encoding if that is wrong")
		}
	}()
	if !oneDocument {
		return r.readAs(formatName)
	}
	value, err := io.ReadAll(io.LimitReader(r.text, record.MaxBytes+1))
	if err != nil {
		return err
	}
	return r.emit(0, record.Record{Value: value, Plain: true})
}

// emit passes a record of the open file to the sink. Of a value that is too
// large, it passes only the start.
func (r *reader) emit(line int64, rec record.Record) error {
	var time []byte
	if r.parse.TimeField != "" {
		time = r.timeFinder.Find(rec)
	}
	return r.emitWithTime(line, rec, time)
}

// emitWithTime is like emit, for a format that has found the text of the time field itself.
func (r *reader) emitWithTime(line int64, rec record.Record, time []byte) error {
	if len(rec.Value) > record.MaxBytes {
		rec.Value, rec.Defect = rec.Value[:record.KeptBytes], record.TooLarge
	}
	if r.parse.TimeField != "" {
		return r.emitDated(datedRecord{rec, line, time})
	}
	return r.sink(r.name, line, rec)
}

// countingReader counts the bytes that are read through it.
type countingReader struct {
	io.Reader
	n *atomic.Int64
}

func (c countingReader) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n.Add(int64(n))
	return n, err
}
