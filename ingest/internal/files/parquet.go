package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/streamd/streamd/ingest/internal/files/internal/parquetfile"
	"github.com/streamd/streamd/ingest/internal/record"
)

// rowOverheadBytes is what an empty row counts for in a file's inflation.
const rowOverheadBytes = 64

func isParquet(head []byte) bool {
	// The magic number is followed by a page header, or by the footer if there are no rows.
	return bytes.HasPrefix(head, []byte("PAR1\x15"))
}

// readParquet reads the wanted columns of a Parquet file, a page at a time. A record's line is its row's number.
func readParquet(r *reader) (err error) {
	defer recoverDamage(&err)
	content, err := r.randomAccess()
	if err != nil {
		return err
	}
	file, err := parquetfile.Open(content, func(n int64) error { return r.inflation.add(r.depth, n) })
	if err != nil {
		return err
	}
	if file.NumRows() > r.inflation.limit()/(rowOverheadBytes/rowDiscount) {
		return errInflates
	}
	names := file.Names()
	c := findColumns(names, len(names), r.parse)
	tokens := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, "tokens") })
	asTokens := c.text == nil && tokens >= 0 && file.IsList(tokens)
	if asTokens {
		c.text, c.missing = []int{tokens}, nil
	}
	if err := c.check(r.parse); err != nil {
		return err
	}
	for group := range file.NumGroups() {
		if err := r.readRowGroup(file, group, c, asTokens); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readRowGroup(file *parquetfile.File, group int, c columns, asTokens bool) (err error) {
	// The time and the id follow the text columns, and are nil if they are not wanted.
	wanted := append(slices.Clone(c.text), c.time, c.id)
	cursors := make([]*parquetfile.Cursor, len(wanted))
	for i, column := range wanted {
		if column == noColumn {
			continue
		}
		cursors[i], err = file.Cursor(group, column)
		if err != nil {
			return fmt.Errorf("column %s: %w", record.ShowName(c.names[column]), err)
		}
		defer cursors[i].Close()
	}
	d, cell := datedRecord{Record: record.Record{Value: []byte{}, Plain: !asTokens}}, []byte{}
	for range file.GroupRows(group) {
		r.line++
		d = datedRecord{Record: record.Record{Value: d.Value[:0], ID: d.ID[:0], Plain: d.Plain}, line: r.line, time: d.time[:0]}
		for i, cursor := range cursors {
			if cursor == nil {
				continue
			}
			err := cursor.NextRow(func(v parquet.Value) error {
				cell = cursor.AppendText(cell[:0], v)
				switch {
				case i == len(c.text):
					d.time, d.typedTime = append(d.time[:0], cell...), cursor.Time(v, r.times.Zone())
				case i > len(c.text):
					d.ID = append(d.ID[:0], cell...)
				case len(d.Value) > record.MaxBytes:
				case asTokens:
					d.Value = append(append(d.Value, ','), record.Quote(cell)...)
				default:
					d.Value = appendCell(d.Value, cell)
				}
				return r.inflation.add(r.depth, int64(len(cell)/rowDiscount))
			})
			if errors.Is(err, io.EOF) {
				err = errors.New("it has fewer rows than the file declares")
			}
			if err != nil {
				return fmt.Errorf("column %s: %w", record.ShowName(c.names[wanted[i]]), err)
			}
		}
		if asTokens {
			d.Value = slices.Concat([]byte(`{"tokens":[`), bytes.TrimPrefix(d.Value, []byte(",")), []byte("]}"))
		}
		if err := r.emitRow(d); err != nil {
			return err
		}
	}
	if err := cursors[0].NextRow(func(parquet.Value) error { return nil }); !errors.Is(err, io.EOF) {
		return errors.New("the file is damaged: it has more rows than it declares")
	}
	return nil
}
