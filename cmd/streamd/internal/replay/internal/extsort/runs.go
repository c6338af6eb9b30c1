package extsort

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
)

// bufferBytes trades memory for each open run against the number of system calls.
const bufferBytes = 1 << 16

// runFile is a temporary file that holds sorted runs, one after another. In a run, each string
// follows its length, which is a varint.
type runFile struct {
	file     *os.File
	unlinked bool
	size     int64
	runs     []*io.SectionReader
}

func newRunFile() (*runFile, error) {
	file, err := os.CreateTemp("", "streamd-sort-*")
	if err != nil {
		return nil, explain(err)
	}
	// Where an open file can be unlinked, not even a killed process leaves it behind.
	return &runFile{file: file, unlinked: os.Remove(file.Name()) == nil}, nil
}

func explain(err error) error {
	return fmt.Errorf("sorting in a temporary file (TMPDIR names its folder): %w", err)
}

// addRun appends a run. It holds the strings that each passes to write, which must be in order.
func (f *runFile) addRun(each func(write func([]byte) error) error) error {
	w, start := bufio.NewWriterSize(f.file, bufferBytes), f.size
	err := each(func(item []byte) error {
		length := binary.AppendUvarint(w.AvailableBuffer(), uint64(len(item)))
		f.size += int64(len(length) + len(item))
		_, _ = w.Write(length) // the next write returns its error too
		_, err := w.Write(item)
		return err
	})
	if err := w.Flush(); err != nil {
		return explain(err)
	}
	f.runs = append(f.runs, io.NewSectionReader(f.file, start, f.size-start))
	return err
}

func (f *runFile) close() error {
	err := f.file.Close()
	if f.unlinked {
		return err
	}
	return errors.Join(err, os.Remove(f.file.Name()))
}

// runReader reads one run, a string at a time.
type runReader struct {
	in   *bufio.Reader
	size int64
	item []byte // the current string
}

func newRunReader(run *io.SectionReader) *runReader {
	return &runReader{in: bufio.NewReaderSize(run, bufferBytes), size: run.Size()}
}

// advance reads the next string into new memory, and says whether there was one.
func (r *runReader) advance() (bool, error) {
	length, err := binary.ReadUvarint(r.in)
	switch {
	case errors.Is(err, io.EOF):
		return false, nil
	case err != nil:
		return false, explain(err)
	case length > uint64(r.size):
		return false, explain(errors.New("the file is damaged"))
	}
	r.item = make([]byte, length)
	if _, err := io.ReadFull(r.in, r.item); err != nil {
		return false, explain(err)
	}
	return true, nil
}
