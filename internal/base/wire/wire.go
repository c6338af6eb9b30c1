// Package wire reads and writes little-endian binary values. Readers and writers both keep
// their first error, so that a caller checks once, at the end. The package must not know what
// the values mean.
package wire

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

// bufferBytes is the size of a Writer's buffer. It trades a little memory for fewer system calls.
const bufferBytes = 1 << 18

// Writer writes values to a stream.
type Writer struct{ w *bufio.Writer }

// NewWriter returns a Writer, which must be flushed.
func NewWriter(w io.Writer) *Writer { return &Writer{bufio.NewWriterSize(w, bufferBytes)} }

// Flush writes what is buffered, and returns the first error.
func (w *Writer) Flush() error { return w.w.Flush() }

// room returns an empty slice of the buffer, with capacity for at least one value.
func (w *Writer) room() []byte {
	if w.w.Available() < binary.MaxVarintLen64 {
		_ = w.w.Flush() // bufio keeps the error for the last Flush
	}
	return w.w.AvailableBuffer()
}

func (w *Writer) put(b []byte) { _, _ = w.w.Write(b) }

// Uint writes a varint.
func (w *Writer) Uint(v uint64) { w.put(binary.AppendUvarint(w.room(), v)) }

// Int writes a count, which is not negative, as a varint.
func (w *Writer) Int(v int) { w.Uint(uint64(v)) }

// Bool writes 0 or 1, and returns v.
func (w *Writer) Bool(v bool) bool {
	if v {
		w.Uint(1)
	} else {
		w.Uint(0)
	}
	return v
}

// Float64s writes the values, but not how many there are.
func (w *Writer) Float64s(values ...float64) {
	for len(values) > 0 {
		b := w.room()
		n := min(len(values), max(1, cap(b)/8))
		for _, v := range values[:n] {
			b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
		}
		w.put(b)
		values = values[n:]
	}
}

// Float32s writes the values, but not how many there are.
func (w *Writer) Float32s(values ...float32) {
	for len(values) > 0 {
		b := w.room()
		n := min(len(values), max(1, cap(b)/4))
		for _, v := range values[:n] {
			b = binary.LittleEndian.AppendUint32(b, math.Float32bits(v))
		}
		w.put(b)
		values = values[n:]
	}
}

// Complex128s writes each value's real and imaginary part, but not how many values there are.
func (w *Writer) Complex128s(values []complex128) {
	for _, z := range values {
		w.Float64s(real(z), imag(z))
	}
}

// Bytes writes a length and the bytes.
func (w *Writer) Bytes(b []byte) {
	w.Int(len(b))
	w.put(b)
}

// String is like Bytes.
func (w *Writer) String(s string) {
	w.Int(len(s))
	_, _ = w.w.WriteString(s)
}

// Reader reads values from memory. After an error it returns zeros.
type Reader struct {
	data []byte
	at   int
	err  error
}

// NewReader returns a Reader of data.
func NewReader(data []byte) *Reader { return &Reader{data: data} }

// Err returns the first error, which gives its offset.
func (r *Reader) Err() error { return r.err }

// Close returns the first error, or one if bytes are left over.
func (r *Reader) Close() error {
	r.Check(r.at == len(r.data), "bytes are left over")
	return r.err
}

// Check records problem as an error if ok is false. It returns true if there has been no error so far.
func (r *Reader) Check(ok bool, problem string) bool {
	if !ok {
		r.Fail(errors.New(problem))
	}
	return r.err == nil
}

// Fail records err, unless that is nil.
func (r *Reader) Fail(err error) {
	if r.err == nil && err != nil {
		r.err = fmt.Errorf("at byte %d: %w", r.at, err)
	}
}

// Holds checks that enough data remains for count items of at least size bytes each. Call it
// before allocating, so that a damaged length cannot exhaust the memory.
func (r *Reader) Holds(count, size int) bool {
	return r.Check(count <= (len(r.data)-r.at)/max(size, 1), "a length reaches past the end")
}

func (r *Reader) take(count, size int) []byte {
	if !r.Holds(count, size) {
		return nil
	}
	r.at += count * size
	return r.data[r.at-count*size : r.at]
}

// Uint reads a varint.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.data[r.at:])
	if !r.Check(n > 0, "a number is cut short") {
		return 0
	}
	r.at += n
	return v
}

// Int reads a count that is at most limit.
func (r *Reader) Int(limit int) int {
	if v := r.Uint(); r.Check(limit >= 0 && v <= uint64(limit), "a number is out of range") {
		return int(v)
	}
	return 0
}

// Len reads the number of items that follow, each of at least size bytes.
func (r *Reader) Len(size int) int {
	if n := r.Int(math.MaxInt32); r.Holds(n, size) {
		return n
	}
	return 0
}

// Bool reads 0 or 1.
func (r *Reader) Bool() bool { return r.Int(1) == 1 }

// Float64s fills dst with finite values.
func (r *Reader) Float64s(dst []float64) {
	b, finite := r.take(len(dst), 8), true
	for i := range len(b) / 8 {
		dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(b[8*i:]))
		finite = finite && math.Abs(dst[i]) <= math.MaxFloat64
	}
	r.Check(finite, "a value is not finite")
}

// Float64 reads one finite value.
func (r *Reader) Float64() float64 {
	var v [1]float64
	r.Float64s(v[:])
	return v[0]
}

// Float32s fills dst with finite values.
func (r *Reader) Float32s(dst []float32) {
	b, finite := r.take(len(dst), 4), true
	for i := range len(b) / 4 {
		dst[i] = math.Float32frombits(binary.LittleEndian.Uint32(b[4*i:]))
		finite = finite && math.Abs(float64(dst[i])) <= math.MaxFloat32
	}
	r.Check(finite, "a value is not finite")
}

// Complex128s reads n finite values.
func (r *Reader) Complex128s(n int) []complex128 {
	if !r.Holds(n, 16) {
		return nil
	}
	values := make([]complex128, n)
	for i := range values {
		values[i] = complex(r.Float64(), r.Float64())
	}
	return values
}

// Bytes reads a length and then that many bytes. The result shares the reader's memory.
func (r *Reader) Bytes() []byte { return r.take(r.Len(1), 1) }

// String is like Bytes, but copies.
func (r *Reader) String() string { return string(r.Bytes()) }
