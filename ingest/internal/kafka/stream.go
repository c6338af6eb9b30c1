package kafka

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
)

// streamBytes is how much is inflated ahead of the record being read. More makes
// fewer calls to the codec, and fits the processor's cache less well.
const streamBytes = 32 << 10

// stream reads the fields of records. After its first error it reads nothing, and gives zeros.
type stream struct {
	r   *bufio.Reader
	at  int64 // This counts the bytes read since the last reset.
	err error
}

func (s *stream) reset(r io.Reader) {
	if s.r == nil {
		s.r = bufio.NewReaderSize(nil, streamBytes)
	}
	s.r.Reset(r)
	s.at, s.err = 0, nil
}

// fail keeps the first error. Records that end early are malformed, and not a broker that hung up.
func (s *stream) fail(err error) {
	if s.err != nil || err == nil {
		return
	}
	s.err = err
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		s.err = errMalformed
	}
}

// more reports whether there is anything left to read.
func (s *stream) more() bool {
	_, err := s.r.Peek(1)
	if !errors.Is(err, io.EOF) {
		s.fail(err)
	}
	return err == nil && s.err == nil
}

func (s *stream) read(b []byte) {
	if s.err == nil {
		n, err := io.ReadFull(s.r, b)
		s.at += int64(n)
		s.fail(err)
	}
}

func (s *stream) skip(n int64) {
	if n < 0 || n > math.MaxInt32 {
		s.fail(errMalformed)
	}
	if s.err == nil {
		_, err := s.r.Discard(int(n))
		s.at += n
		s.fail(err)
	}
}

// varint reads a zigzag-encoded integer.
func (s *stream) varint() int64 {
	b, err := s.r.Peek(binary.MaxVarintLen64)
	v, size := binary.Varint(b)
	if size <= 0 {
		s.fail(err)
		s.fail(errMalformed)
	}
	if s.err != nil {
		return 0
	}
	s.skip(int64(size))
	return v
}

// fixed reads a signed big-endian integer of so many bytes.
func (s *stream) fixed(size int) int64 {
	b, err := s.r.Peek(size)
	s.fail(err)
	if s.err != nil {
		return 0
	}
	v := int64(int8(b[0]))
	for _, digit := range b[1:] {
		v = v<<8 | int64(digit)
	}
	s.skip(int64(size))
	return v
}
