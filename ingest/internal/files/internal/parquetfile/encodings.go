package parquetfile

import (
	"encoding/binary"
	"math/bits"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

const (
	// packedGroup is how many values are bit-packed together.
	packedGroup = 8
	// maxPadding is how many values a writer may add to fill its last run.
	maxPadding = 1 << 10
	// maxDeltaBlock is the largest block of the delta encoding that parquet-go reads.
	maxDeltaBlock = 1 << 16
)

// plainDictionary is what older writers call both encodings of a dictionary.
const plainDictionary = format.PlainDictionary //nolint:staticcheck // It is deprecated for writers, and files still have it.

func levelBits(maxLevel int) int { return bits.Len(uint(maxLevel)) }

// cutPrefixed splits off bytes that follow their length.
func cutPrefixed(data []byte) (prefixed, rest []byte, ok bool) {
	const lengthBytes = 4
	if len(data) < lengthBytes || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-lengthBytes) {
		return nil, nil, false
	}
	end := lengthBytes + int(binary.LittleEndian.Uint32(data))
	return data[lengthBytes:end], data[end:], true
}

// valuesFit reports whether encoded values are no more than count. Only the encodings in which a
// few bytes can stand for many values need a check.
func valuesFit(encoding format.Encoding, data []byte, count int) bool {
	if len(data) == 0 {
		return true
	}
	switch encoding {
	case plainDictionary, format.RLEDictionary:
		return runsFit(data[1:], int(data[0]), count)
	case format.RLE:
		runs, _, ok := cutPrefixed(data)
		return ok && runsFit(runs, 1, count)
	case format.DeltaBinaryPacked, format.DeltaLengthByteArray:
		_, ok := skipDeltas(data, count)
		return ok
	case format.DeltaByteArray: // Each value repeats a prefix of the one before.
		suffixes, ok := skipDeltas(data, count)
		if _, suffixesOK := skipDeltas(suffixes, count); !ok || !suffixesOK {
			return false
		}
		prefixes, err := parquet.DeltaBinaryPacked.DecodeInt32(nil, data[:len(data)-len(suffixes)])
		var repeated int64
		for _, length := range prefixes {
			repeated += int64(max(0, length))
		}
		return err == nil && repeated <= maxPageBytes
	}
	return true
}

// runsFit reports whether data in the hybrid of run lengths and bit packing has no more than count values.
func runsFit(data []byte, bitWidth, count int) bool {
	for left := uint64(max(0, count) + maxPadding); len(data) > 0; {
		header, n := binary.Uvarint(data)
		values, size := header>>1, uint64(bitWidth+7)/8
		if n <= 0 || values > left {
			return false
		}
		if header&1 != 0 {
			values, size = values*packedGroup, values*uint64(bitWidth)
		}
		if values > left {
			return false
		}
		if values == 0 { // parquet-go reads no value for an empty run.
			size = 0
		}
		left, data = left-values, data[min(uint64(len(data)), uint64(n)+size):]
	}
	return true
}

// skipDeltas returns what follows integers in the delta encoding, and reports whether they are no more than count.
func skipDeltas(data []byte, count int) (rest []byte, ok bool) {
	ok = true
	next := func() uint64 {
		value, n := binary.Uvarint(data)
		ok = ok && n > 0
		data = data[max(0, n):]
		return value
	}
	blockValues, miniblocks, total := next(), next(), next()
	next() // This is the first value.
	if !ok || total > uint64(max(0, count)) || blockValues > maxDeltaBlock || miniblocks == 0 || miniblocks > blockValues {
		return nil, false
	}
	for read := uint64(1); read < total; {
		next() // This is the block's least delta.
		if !ok || uint64(len(data)) < miniblocks {
			return nil, false
		}
		widths := data[:miniblocks]
		data = data[miniblocks:]
		for i := 0; i < len(widths) && read < total; i++ {
			data = data[min(uint64(len(data)), blockValues/miniblocks*uint64(widths[i])/8):]
			read += blockValues / miniblocks
		}
	}
	return data, true
}
