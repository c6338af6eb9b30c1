// Package parquetfile reads the columns of a Parquet file row by row, over parquet-go. That
// library allocates whatever a file declares, so this package checks the footer and each page
// before the library sees them. It must not know which columns are wanted, or what a record is.
package parquetfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// These limit a file's footer. They are far above what writers produce, and bound the memory of its decoded form.
const (
	maxFooterBytes    = 64 << 20
	maxListElements   = 1 << 22 // This is over all the lists of one Thrift structure.
	maxThriftDepth    = 32
	maxSchemaElements = 20_000
)

// trailerBytes is the length of the footer's size and the magic number, which end a file.
const trailerBytes = 8

// File is an open Parquet file.
type File struct {
	content *io.SectionReader
	file    *parquet.File
	leaves  []*parquet.Column
	inflate func(bytes int64) error
}

// Open reads a file's footer. Before a page is decompressed, inflate is told its size, and may refuse it.
func Open(content *io.SectionReader, inflate func(bytes int64) error) (*File, error) {
	err := checkFooter(content)
	f := &File{content: content, inflate: inflate}
	if err == nil {
		f.file, err = parquet.OpenFile(content, content.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	}
	if err != nil {
		return nil, fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
	}
	f.addLeaves(f.file.Root())
	return f, nil
}

func (f *File) addLeaves(c *parquet.Column) {
	if c.Leaf() {
		f.leaves = append(f.leaves, c)
	}
	for _, child := range c.Columns() {
		f.addLeaves(child)
	}
}

// Names returns the names of the columns. A field of a structure has a dotted name, and a list has its own.
func (f *File) Names() []string {
	names := []string{}
	for _, c := range f.leaves {
		name := strings.Join(c.Path(), ".") + "."
		if c.MaxRepetitionLevel() > 0 {
			name = listLevels.Replace(name)
		}
		names = append(names, strings.TrimSuffix(name, "."))
	}
	return names
}

// listLevels removes the levels that various writers put between a list and its elements.
var listLevels = strings.NewReplacer(".list.element", "", ".list.item", "", ".bag.array_element", "", ".bag.array", "", ".array.", ".")

// IsList reports whether a column can have several values in a row.
func (f *File) IsList(column int) bool { return f.leaves[column].MaxRepetitionLevel() > 0 }

// NumGroups returns the number of row groups.
func (f *File) NumGroups() int { return len(f.file.RowGroups()) }

// GroupRows returns the number of rows in a row group.
func (f *File) GroupRows(group int) int64 { return f.file.RowGroups()[group].NumRows() }

// NumRows returns the number of rows in all groups.
func (f *File) NumRows() int64 { return f.file.NumRows() }

func checkFooter(content *io.SectionReader) error {
	var trailer [trailerBytes]byte
	if _, err := content.ReadAt(trailer[:], content.Size()-trailerBytes); err != nil || string(trailer[4:]) != "PAR1" {
		return errors.New("it has no footer")
	}
	size := int64(binary.LittleEndian.Uint32(trailer[:]))
	if size > min(maxFooterBytes, content.Size()-trailerBytes) {
		return fmt.Errorf("its footer is longer than the file, or than %d MiB", maxFooterBytes>>20)
	}
	footer := make([]byte, size)
	if _, err := content.ReadAt(footer, content.Size()-trailerBytes-size); err != nil {
		return err
	}
	var meta format.FileMetaData
	if _, err := decodeThrift(footer, &meta); err != nil {
		return err
	}
	children := 0
	for _, element := range meta.Schema {
		children += max(0, int(element.NumChildren.V))
	}
	if len(meta.Schema) > maxSchemaElements || children >= len(meta.Schema) {
		return fmt.Errorf("its schema is not a tree of at most %d fields", maxSchemaElements)
	}
	left := meta.NumRows
	for _, group := range meta.RowGroups {
		if group.NumRows < 0 || group.NumRows > left {
			return errRowCount
		}
		left -= group.NumRows
		if slices.ContainsFunc(group.Columns, func(c format.ColumnChunk) bool { return c.FilePath != "" }) {
			return errors.New("its columns are in other files")
		}
	}
	if left != 0 {
		return errRowCount
	}
	return nil
}

var errRowCount = errors.New("its row groups do not add up to its number of rows")

// decodeThrift decodes the structure at the start of data, and returns its length. It first
// checks that the structure's lists and strings are really there.
func decodeThrift[T format.FileMetaData | format.PageHeader](data []byte, into *T) (int, error) {
	var protocol thrift.CompactProtocol
	w := thriftWalk{reader: protocol.NewReaderFromBytes(data)}
	if err := w.value(thrift.STRUCT, 0); err != nil {
		return 0, err
	}
	length := w.reader.BytesRead()
	return length, thrift.Unmarshal(&protocol, data[:length], into)
}

// thriftWalk steps over Thrift values without allocating for them.
type thriftWalk struct {
	reader   thrift.Reader
	elements int
}

var errThrift = errors.New("its metadata is not valid")

func (w *thriftWalk) value(kind thrift.Type, depth int) (err error) {
	if depth > maxThriftDepth {
		return errThrift
	}
	switch kind {
	case thrift.TRUE, thrift.FALSE: // A field's type is also its value.
	case thrift.I8:
		_, err = w.reader.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = w.reader.ReadInt64()
	case thrift.DOUBLE:
		_, err = w.reader.ReadFloat64()
	case thrift.BINARY:
		_, err = w.reader.ReadBytes()
	case thrift.LIST:
		var list thrift.List
		list, err = w.reader.ReadList()
		w.elements += int(list.Size)
		if w.elements > maxListElements || list.Size > 0 && (list.Type == thrift.TRUE || list.Type == thrift.FALSE) {
			return errThrift
		}
		for i := int32(0); i < list.Size && err == nil; i++ {
			err = w.value(list.Type, depth+1)
		}
	case thrift.STRUCT:
		for err == nil {
			var field thrift.Field
			field, err = w.reader.ReadField()
			if err != nil || field.Type == thrift.STOP {
				break
			}
			err = w.value(field.Type, depth+1)
		}
	default:
		return errThrift
	}
	return err
}
