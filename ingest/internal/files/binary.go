package files

import (
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
)

// These bound what an archive, a workbook or a Parquet file may inflate to. Text shrinks to about
// a third and logs to a thirtieth, while deflate can reach a thousandth. Higher limits admit more
// repetitive data, and let a small file take more time before it is refused.
const (
	maxInflation       = 200
	inflationAllowance = 32 << 20 // This much more is allowed, whatever the file's size.
	// Dictionaries and shared strings let a few bytes stand for any number of rows. This many
	// bytes of rows count as one, since they take time but no memory.
	rowDiscount = 8
)

// maxBufferedBytes limits a zip archive, workbook or Parquet file that must be held in memory,
// since its index is at its end and it is not a plain file.
const maxBufferedBytes = 256 << 20

var errInflates = fmt.Errorf("it inflates to over %d times its size, as a decompression bomb does; if you trust it, unpack it or save it without compression", maxInflation)

// inflation counts what one file on disk has inflated to, with all that is nested in it.
type inflation struct {
	enforced bool                  // This is set once the file is known to be binary. Compressed text has no limit.
	source   atomic.Int64          // This many bytes of the file itself have been read.
	size     int64                 // This is the file's size, once it is read at random.
	inflated [maxNesting + 1]int64 // This counts the bytes at each depth of nesting.
}

func (f *inflation) limit() int64 {
	if f.size > 0 {
		return inflationAllowance + maxInflation*f.size
	}
	return inflationAllowance + maxInflation*f.source.Load()
}

// add counts n more bytes, and fails if they pass the limit.
func (f *inflation) add(depth int, n int64) error {
	f.inflated[depth] += n
	if f.enforced && f.inflated[depth] > f.limit() {
		return errInflates
	}
	return nil
}

// inflatingReader fails once its file has inflated beyond the limit.
type inflatingReader struct {
	io.Reader
	file  *inflation
	depth int
}

func (r inflatingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err := r.file.add(r.depth, int64(n)); err != nil {
		return 0, err
	}
	return n, err
}

// randomAccess returns the content of the open file, for a format that is not read from start to end.
func (r *reader) randomAccess() (*io.SectionReader, error) {
	if r.file != nil && r.regular && !r.decoder.compressed {
		info, err := r.file.Stat()
		if err != nil {
			return nil, err
		}
		r.inflation.size = info.Size()
		return io.NewSectionReader(countingReaderAt{r.file, &r.bytesRead}, 0, info.Size()), nil
	}
	data, err := io.ReadAll(io.LimitReader(r.decoder.content, maxBufferedBytes+1))
	if len(data) > maxBufferedBytes {
		return nil, fmt.Errorf("this format is held in memory when it comes from a pipe, an archive or a compressor, and the limit is %d MiB: save it as a file of its own", maxBufferedBytes>>20)
	}
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), err
}

// countingReaderAt counts the bytes that are read through it.
type countingReaderAt struct {
	io.ReaderAt
	n *atomic.Int64
}

func (c countingReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.ReaderAt.ReadAt(p, offset)
	c.n.Add(int64(n))
	return n, err
}

// recoverDamage turns a panic into an error. The libraries for binary formats panic on some damaged files.
func recoverDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the file is damaged: %v", cause)
	}
}
