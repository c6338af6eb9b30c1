package ingest

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
)

// Files reads records from files, in order.
type Files struct {
	paths []string
	stdin io.Reader
	size  int64
	read  atomic.Int64
}

// OpenFiles checks that the paths exist. "-" stands for stdin.
func OpenFiles(paths []string, stdin io.Reader, _ ParseOptions) (*Files, error) {
	f := &Files{paths: paths, stdin: stdin}
	for _, path := range paths {
		if path == "-" {
			f.size = -1 << 62
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		f.size += info.Size()
	}
	return f, nil
}

// Progress returns the bytes read, and the total, or −1 if that is not known. Any goroutine may call it.
func (f *Files) Progress() (read, total int64) { return f.read.Load(), max(f.size, -1) }

type counter struct {
	io.Reader
	n *atomic.Int64
}

func (c counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n.Add(int64(n))
	return n, err
}

// Run reads all the files, and sends their records to out.
func (f *Files) Run(ctx context.Context, out chan<- *Batch) error {
	return f.run(&filler{ctx: ctx, out: out})
}

func (f *Files) run(out *filler) error {
	for _, path := range f.paths {
		if err := f.file(out, path); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return out.flush()
}

func (f *Files) file(out *filler, path string) error {
	src := f.stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		src = file
	}
	r := bufio.NewReader(counter{src, &f.read})
	src = r
	if magic, _ := r.Peek(2); bytes.Equal(magic, []byte("\x1f\x8b")) {
		var err error
		if src, err = gzip.NewReader(r); err != nil {
			return err
		}
	}
	lines := bufio.NewScanner(src)
	lines.Buffer(make([]byte, 1<<20), MaxRecordBytes)
	for n := int64(1); lines.Scan(); n++ {
		if len(bytes.TrimSpace(lines.Bytes())) > 0 {
			if err := out.add(Record{Value: lines.Bytes(), Source: path, Offset: n}); err != nil {
				return err
			}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("a line is longer than %d MiB", MaxRecordBytes>>20)
	}
	return lines.Err()
}
