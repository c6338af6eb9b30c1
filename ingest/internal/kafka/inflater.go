package kafka

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// These are Kafka's numbers for its codecs.
const (
	codecNone = iota
	codecGzip
	codecSnappy
	codecLZ4
	codecZstd
)

// maxWindowBytes limits what a codec must hold at once: a zstd window, or a snappy
// block. It admits zstd's highest level. A higher limit would let a batch take more memory.
const maxWindowBytes = 128 << 20

// inflater decompresses one batch at a time, as a stream. It keeps each codec's
// state for the next batch. The zero value is ready for use.
type inflater struct {
	source bytes.Reader
	gzip   gzip.Reader
	snappy snappyReader
	lz4    *lz4.Reader
	zstd   *zstd.Decoder
}

// open returns a reader of the inflated data, which is valid until the next call.
func (f *inflater) open(codec uint16, data []byte) (_ io.Reader, err error) {
	f.source.Reset(data)
	switch codec {
	case codecNone:
		return &f.source, nil
	case codecGzip:
		return &f.gzip, f.gzip.Reset(&f.source)
	case codecSnappy:
		f.snappy.reset(data)
		return &f.snappy, nil
	case codecLZ4:
		if f.lz4 == nil {
			f.lz4 = lz4.NewReader(nil)
		}
		f.lz4.Reset(&f.source)
		return f.lz4, nil
	case codecZstd:
		if f.zstd == nil { // With a concurrency of one it starts no goroutine, and so needs no closing.
			f.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindowBytes), zstd.WithDecoderMaxMemory(maxWindowBytes))
			if err != nil {
				return nil, err
			}
		}
		return f.zstd, f.zstd.Reset(&f.source)
	}
	return nil, fmt.Errorf("its compression codec, %d, is not known", codec)
}

// Java producers split snappy data into blocks, each after its length, under a header that begins so.
const (
	xerialMagic      = "\x82SNAPPY\x00"
	xerialHeaderSize = 16
	xerialLengthSize = 4
)

// snappyReader inflates a single snappy block, or a series of them in xerial framing.
type snappyReader struct {
	rest          []byte
	framed        bool
	block, unread []byte
}

func (s *snappyReader) reset(data []byte) {
	s.rest, s.unread = data, nil
	s.framed = len(data) >= xerialHeaderSize && string(data[:len(xerialMagic)]) == xerialMagic
	if s.framed {
		s.rest = data[xerialHeaderSize:]
	}
}

func (s *snappyReader) Read(b []byte) (int, error) {
	for len(s.unread) == 0 {
		if err := s.nextBlock(); err != nil {
			return 0, err
		}
	}
	n := copy(b, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *snappyReader) nextBlock() error {
	if len(s.rest) == 0 {
		return io.EOF
	}
	start, end := int64(0), int64(len(s.rest))
	if s.framed {
		if len(s.rest) < xerialLengthSize {
			return errMalformed
		}
		start, end = xerialLengthSize, xerialLengthSize+int64(binary.BigEndian.Uint32(s.rest))
	}
	if end > int64(len(s.rest)) {
		return errMalformed
	}
	size, err := s2.DecodedLen(s.rest[start:end])
	if err != nil {
		return err
	}
	if size > maxWindowBytes {
		return fmt.Errorf("it has a snappy block of %d MiB, and the limit is %d MiB: lower the producer's batch size", size>>20, maxWindowBytes>>20)
	}
	s.block, err = s2.Decode(s.block[:cap(s.block)], s.rest[start:end])
	if err == nil {
		s.rest, s.unread = s.rest[end:], s.block
	}
	return err
}
