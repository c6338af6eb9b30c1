package parquetfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// These limit a page. Most writers make pages of 1 MiB, but some put a whole row group in one.
const (
	maxPageBytes  = 512 << 20
	maxPageValues = 1 << 26
	// A page's header is sought in the first usualHeaderBytes, and then in maxHeaderBytes.
	usualHeaderBytes, maxHeaderBytes = 1 << 10, 1 << 20
	// maxFixedBytes limits values of a fixed length, which is allocated for each whether it is there or not.
	maxFixedBytes = 1 << 10
)

var errPage = errors.New("the file is damaged: a page does not match its header")

// checkPages checks that no page of a column chunk decodes to more than it declares, or than the limits.
func (f *File) checkPages(leaf *parquet.Column, meta *format.ColumnMetaData) error {
	start := meta.DataPageOffset
	if meta.DictionaryPageOffset != 0 {
		start = meta.DictionaryPageOffset
	}
	if start < 0 || meta.TotalCompressedSize < 0 || meta.TotalCompressedSize > f.content.Size()-start {
		return errors.New("the file is damaged: the column lies outside it")
	}
	if leaf.Type().Kind() == parquet.FixedLenByteArray && leaf.Type().Length() > maxFixedBytes {
		return fmt.Errorf("its values have a fixed length of over %d bytes", maxFixedBytes)
	}
	chunk := io.NewSectionReader(f.content, start, meta.TotalCompressedSize)
	for offset := int64(0); offset < chunk.Size(); {
		header, length, err := readHeader(chunk, offset, usualHeaderBytes)
		if err != nil {
			header, length, err = readHeader(chunk, offset, maxHeaderBytes)
		}
		offset += int64(length)
		stored, size := int64(header.CompressedPageSize), int64(header.UncompressedPageSize)
		values := max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues, header.DictionaryPageHeader.V.NumValues)
		switch {
		case err != nil || min(stored, size) < 0 || stored > chunk.Size()-offset:
			return errPage
		case max(stored, size) > maxPageBytes || values > maxPageValues:
			return fmt.Errorf("a page inflates beyond the limit of %d MiB or %d values: write the file with smaller pages", maxPageBytes>>20, maxPageValues)
		}
		if err := f.inflate(max(size, int64(values))); err != nil {
			return err
		}
		page := make([]byte, stored)
		if _, err := io.ReadFull(io.NewSectionReader(chunk, offset, stored), page); err != nil {
			return err
		}
		if err := checkPage(leaf, &header, page); err != nil {
			return err
		}
		offset += stored
	}
	return nil
}

func readHeader(chunk *io.SectionReader, offset, window int64) (header format.PageHeader, length int, err error) {
	data := make([]byte, min(window, chunk.Size()-offset))
	if _, err := chunk.ReadAt(data, offset); err != nil {
		return header, 0, err
	}
	length, err = decodeThrift(data, &header)
	return header, length, err
}

func checkPage(leaf *parquet.Column, header *format.PageHeader, page []byte) (err error) {
	codec, size := leaf.Compression().CompressionCodec(), int(header.UncompressedPageSize)
	levels := []int{leaf.MaxRepetitionLevel(), leaf.MaxDefinitionLevel()}
	if header.Type == format.DataPageV2 { // Its levels come first, and are not compressed.
		h := header.DataPageHeaderV2.V
		for i, length := range []int{int(h.RepetitionLevelsByteLength), int(h.DefinitionLevelsByteLength)} {
			if length < 0 || length > len(page) || !runsFit(page[:length], levelBits(levels[i]), int(h.NumValues)) {
				return errPage
			}
			page = page[length:]
		}
		if h.IsCompressed.Valid && !h.IsCompressed.V {
			codec = format.Uncompressed
		}
		page, err = decompress(codec, page, size)
		if err == nil && !valuesFit(h.Encoding, page, int(h.NumValues)) {
			return errPage
		}
		return err
	}
	page, err = decompress(codec, page, size)
	if err != nil {
		return err
	}
	if header.Type != format.DataPage {
		if e := header.DictionaryPageHeader.V.Encoding; e != format.Plain && e != plainDictionary {
			return errPage
		}
		return nil
	}
	h := header.DataPageHeader.V
	for i, encoding := range []format.Encoding{h.RepetitionLevelEncoding, h.DefinitionLevelEncoding} {
		if levels[i] == 0 {
			continue
		}
		runs, rest, ok := cutPrefixed(page)
		if !ok || encoding == format.RLE && !runsFit(runs, levelBits(levels[i]), int(h.NumValues)) {
			return errPage
		}
		page = rest
	}
	if !valuesFit(h.Encoding, page, int(h.NumValues)) {
		return errPage
	}
	return nil
}

// decompress returns the content of a page, which must not be longer than size.
func decompress(codec format.CompressionCodec, page []byte, size int) (content []byte, err error) {
	var stream io.Reader
	switch {
	case codec == format.Uncompressed || len(page) == 0:
		return page, nil
	case codec == format.Snappy:
		if n, err := snappy.DecodedLen(page); err != nil || n > size {
			return nil, errPage
		}
		content, err = snappy.Decode(nil, page)
	case codec == format.Lz4Raw:
		content = make([]byte, size)
		size, err = lz4.UncompressBlock(page, content)
		content = content[:max(0, size)]
	case codec == format.Gzip:
		stream, err = gzip.NewReader(bytes.NewReader(page))
	case codec == format.Brotli:
		stream = brotli.NewReader(bytes.NewReader(page))
	case codec == format.Zstd:
		var decoder *zstd.Decoder
		decoder, err = zstd.NewReader(bytes.NewReader(page), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxPageBytes))
		if err == nil {
			defer decoder.Close()
		}
		stream = decoder
	default:
		return nil, fmt.Errorf("the compression %s is not supported: write the file with Snappy, zstd or gzip", codec)
	}
	if stream != nil && err == nil {
		content, err = io.ReadAll(io.LimitReader(stream, int64(size)+1))
	}
	if err != nil || len(content) > size {
		return nil, errPage
	}
	return content, nil
}
