// Package tensorfile streams the entries of NumPy .npy and FROSTT .tns files, and writes .npz
// files. It must not know about sketches or solvers.
package tensorfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/klauspost/compress/gzip"

	"github.com/streamd/streamd/internal/base/charset"
)

// bufferBytes is the size of a read buffer. It trades a little memory for fewer system calls.
const bufferBytes = 1 << 18

// MaxSide is the largest dimension that a tensor may have. It bounds the memory that one stray
// index can claim.
const MaxSide = 2_000_000

// maxValue is the largest magnitude of an entry. It keeps the sum of squares from overflowing.
const maxValue = 1e100

var errNotFinite = errors.New("want a finite number, below 1e100")

// Use receives one entry of a tensor. Indices start at zero.
type Use func(i, j, k int, x float64)

// File is a tensor that can be read once.
type File struct {
	r   *bufio.Reader
	npy *npy // nil for .tns
}

// Open detects the format and any gzip compression from the first bytes, and reads the header
// if there is one.
func Open(src io.Reader) (*File, error) {
	f := &File{r: bufio.NewReaderSize(src, bufferBytes)}
	starts := func(magic string) bool {
		head, _ := f.r.Peek(len(magic))
		return string(head) == magic
	}
	if starts("\x1f\x8b") {
		inflated, err := gzip.NewReader(f.r)
		if err != nil {
			return nil, err
		}
		f.r = bufio.NewReaderSize(inflated, bufferBytes)
	}
	if starts("PK\x03\x04") {
		return nil, errors.New("this is a .npz archive: save the one array with numpy.save")
	}
	var err error
	if starts(npyMagic) {
		f.npy, err = readNPYHeader(f.r)
	}
	return f, err
}

// Dims returns the tensor's dimensions. They are zero for a .tns file, which has no header.
func (f *File) Dims() [3]int {
	if f.npy == nil {
		return [3]int{}
	}
	return f.npy.dims
}

// Each calls use with every entry.
func (f *File) Each(use Use) error {
	if f.npy != nil {
		return f.npy.each(f.r, use)
	}
	lines := bufio.NewScanner(charset.NewReader(f.r))
	n := 1
	for ; lines.Scan(); n++ {
		line, _, _ := bytes.Cut(lines.Bytes(), []byte("#"))
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		if err := readEntry(line, use); err != nil {
			return errors.Join(lines.Err(), fmt.Errorf("line %d, %.60q: %w", n, line, err))
		}
	}
	if err := lines.Err(); errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("line %d: the file is cut short", n)
	} else if err != nil {
		return fmt.Errorf("line %d: %w", n, err)
	}
	return nil
}

func readEntry(line []byte, use Use) error {
	var (
		fields [4][]byte
		count  int
		index  [3]int
	)
	if comma := []byte(","); bytes.Count(line, comma) == len(index) { // A single one may be a decimal comma.
		line = bytes.ReplaceAll(line, comma, []byte(" "))
	}
	for field := range bytes.FieldsSeq(line) {
		fields[min(count, 3)] = field
		count++
	}
	if count != len(fields) {
		return fmt.Errorf("it has %d fields; want a .npy file, or .tns lines of three indices and a value", count)
	}
	for side := range index {
		// NumPy's savetxt and MATLAB write whole numbers with a fraction and an exponent.
		n, err := strconv.ParseFloat(string(fields[side]), 64)
		if err != nil || n != math.Trunc(n) || n < 1 || n > MaxSide {
			return fmt.Errorf("an index is a whole number from 1 to %d", MaxSide)
		}
		index[side] = int(n)
	}
	x, err := strconv.ParseFloat(string(fields[3]), 64)
	if err != nil || !(math.Abs(x) <= maxValue) {
		return errNotFinite
	}
	use(index[0]-1, index[1]-1, index[2]-1, x)
	return nil
}
