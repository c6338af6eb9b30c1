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

	file      *os.File   // This is nil unless the open file is on disk.
	inflation *inflation // This belongs to the outermost file.
	depth     int        // The open file lies within this many archives.
	members   *reader    // This reads the files of the open archive.

	// A reader that is scouting emits nothing, and stops at the record found. See readAhead.
	scouting bool
	found    datedRecord
}

func (s *Set) newReader(ctx context.Context, sink Sink) *reader {
	return &reader{Set: s, sink: sink, ctx: ctx, timeFinder: record.NewTimeFinder(s.parse)}
}

// readInput emits the records of one file. In a folder or an archive, a table without a text
// column is skipped, and a file that is not text is a rejected record.
func (r *reader) readInput(in input) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	switch err := r.readFile(in); {
	case err == nil:
		return r.finishTimes()
	case in.inFolder && errors.Is(err, errNoTextColumn):
		r.skip(r.name, err)
		return nil
	case in.inFolder && errors.Is(err, errNotText) && r.formatName() == "":
		return r.emit(0, record.Record{Defect: record.Binary})
	default:
		return err
	}
}

// formatName returns the format that the options or the open file's name declare, or "".
func (r *reader) formatName() string {
	if r.options.Format == "" || r.options.Format == autoFormat {
		return formatOfPath(r.path)
	}
	return r.options.Format
}

// readFile opens a file, and reads it in its format.
func (r *reader) readFile(in input) (err error) {
	r.input, r.name, r.line, r.file = in, in.path, 0, nil
	r.dates = fileTimes{}
	src := in.member
	if src == nil {
		src, r.inflation = r.options.Stdin, new(inflation)
		if in.path == stdinPath {
			r.name = "standard input"
		} else {
			r.file, err = os.Open(in.path)
			if err != nil {
				return err
			}
			defer r.file.Close()
			src = r.file
		}
		src = countingReader{countingReader{src, &r.bytesRead}, &r.inflation.source}
	}
	defer r.decoder.close()
	if err := r.decoder.open(src, r.inflation, r.depth); err != nil {
		return err
	}
	if f := binaryFormat(r.decoder.head()); f != nil {
		r.inflation.enforced = true
		return f.readBinary(r)
	}
	return r.readText()
}

// readText reads the open file, which is not in a binary format.
func (r *reader) readText() error {
	if err := r.decoder.decode(r.options.Encoding); err != nil {
		return err
	}
	r.text = r.decoder.text
	defer func() {
		if r.decoder.guessed() {
			r.warn(r.name, "some bytes are not UTF-8, and were read as Windows-1252; set --encoding if that is wrong")
		}
	}()
	if name := r.formatName(); name != "" || !r.inFolder {
		return r.readAs(name)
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
	if !rec.Plain && !r.scouting {
		r.checkFields(line, rec)
	}
	return r.emitRow(datedRecord{Record: rec, line: line, time: time})
}

// emitRow is like emit, for a format that has found the time field itself.
func (r *reader) emitRow(d datedRecord) error {
	r.emitted = true
	if len(d.Value) > record.MaxBytes {
		d.Value, d.Defect = d.Value[:record.KeptBytes], record.TooLarge
	}
	if r.parse.TimeField != "" {
		return r.emitDated(d)
	}
	return r.sink(r.name, d.line, d.Record)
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
