package files

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/streamd/streamd/ingest/internal/record"
)

const (
	// minRegularity is the share of sampled rows that must be exceeded by those with
	// as many cells as a supposed header. A lower share accepts more ragged tables,
	// and mistakes more prose for a table.
	minRegularity = 0.9
	// minRegularRows is how many such rows, the header included, show that a file
	// is a table when nothing declares it one. It trades the same two errors.
	minRegularRows = 3
	// maxHeaderColumns is how many columns are searched for the text fields. It
	// bounds the memory that sampling takes, but hides a column further right.
	maxHeaderColumns = 10_000
)

// These limit the error that lists a table's columns. Higher limits show more
// of the header, and make a longer message.
const (
	listedColumns    = 20
	shownColumnRunes = 60
)

// readCSV reads a table of delimited text. Unless the format is declared, it
// accepts only a file whose header names a text field.
func readCSV(r *reader, h head, declared bool) (bool, error) {
	t, err := findTable(h.text, r.parse, declared)
	if err != nil {
		r.line = t.headerLine
		return true, err
	}
	if t.text == nil {
		return false, nil
	}
	if t.time < 0 && r.parse.TimeField != "" {
		r.line = t.headerLine
		return true, fmt.Errorf("--time-field %q: no such column; %s", r.parse.TimeField, listColumns(t.names))
	}
	if t.id < 0 && r.parse.IDField != "" {
		r.line = t.headerLine
		return true, fmt.Errorf("--id-field %q: no such column; %s", r.parse.IDField, listColumns(t.names))
	}
	return true, r.readTable(t)
}

// rows splits delimited text into cells. It replaces encoding/csv, which either
// refuses a stray quotation mark or lets one swallow the rest of the file.
type rows struct {
	*lineReader
	delimiter byte

	first int64  // This is the line on which the current row begins.
	text  []byte // This holds the row's cells, end to end.
	ends  []int  // These are the offsets in text at which the cells end.
}

func (r *rows) cell(i int) []byte {
	if i == 0 {
		return r.text[:r.ends[0]]
	}
	return r.text[r.ends[i-1]:r.ends[i]]
}

// next reads the next row that is not blank.
func (r *rows) next() error {
	for r.text = r.text[:0]; len(bytes.TrimSpace(r.text)) == 0; {
		line, err := r.readLine()
		r.first = r.line
		r.text, r.ends = r.text[:0], r.ends[:0]
		for more := true; more && err == nil; r.ends = append(r.ends, len(r.text)) {
			if opened := bytes.TrimLeft(line, " "); len(opened) > 0 && opened[0] == '"' {
				line, err = r.quoted(opened[1:])
			}
			var bare []byte
			bare, line, more = bytes.Cut(line, []byte{r.delimiter})
			r.text = append(r.text, bare...)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// quoted reads a quoted cell, which may span lines, up to its closing quotation
// mark. It returns the rest of the line on which the cell ends.
func (r *rows) quoted(line []byte) ([]byte, error) {
	for opened := r.line; ; {
		before, after, found := bytes.Cut(line, []byte(`"`))
		r.text = append(r.text, before...)
		rest := bytes.TrimLeft(after, " ")
		ends := len(rest) == 0 || rest[0] == r.delimiter
		var err error
		switch {
		case !found:
			r.text = append(r.text, '\n')
			line, err = r.readLine()
			if err == nil && len(r.text) <= record.MaxBytes {
				continue
			}
		case bytes.HasSuffix(before, []byte(`\`)) && !ends && after[0] != '"':
			r.text, line = append(r.text, '"'), after // A backslash escapes the mark.
			continue
		case len(after) > 0 && after[0] == '"':
			r.text, line = append(r.text, '"'), after[1:]
			continue
		case ends || r.line == opened:
			// If more of the cell follows on the line where it began, then the cell
			// was not quoted, and merely began with a quotation.
			return after, nil
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		r.line = opened
		return nil, errors.New(`a quotation mark opens a cell here and nothing closes it; inside a quoted cell, write " as ""`)
	}
}

// table describes the layout of a delimited file.
type table struct {
	delimiter  byte
	headerLine int64 // This is zero if there is no header.
	columns    int
	names      []string
	text       []int // These columns hold text. There are none if the file is not a table.
	time       int   // This column holds the time. It is −1 if none does.
	id         int   // This column holds the id. It is −1 if none does.
}

// sampleRows returns the first rows of a file's head, and the line on which each begins.
func sampleRows(head []byte, delimiter byte) (sample [][]string, lines []int64) {
	r := rows{lineReader: &lineReader{text: bufio.NewReader(bytes.NewReader(head))}, delimiter: delimiter}
	for len(sample) < headLines && r.next() == nil {
		row := make([]string, min(len(r.ends), maxHeaderColumns))
		for i := range row {
			row[i] = strings.TrimSpace(string(r.cell(i)))
		}
		sample, lines = append(sample, row), append(lines, r.first)
	}
	return sample, lines
}

// findTable tries each delimiter, and looks for a header that names a text field.
// If the file is declared to be a table and has no such header, the error lists
// the columns that it does have. If it has no regular columns either, it is
// read as a table of one column.
func findTable(head []byte, o record.Options, declared bool) (table, error) {
	var (
		best, nearest  table
		bestRegularity float64
	)
	for _, delimiter := range []byte(",;\t|") {
		sample, lines := sampleRows(head, delimiter)
		for i, row := range sample {
			t := table{delimiter: delimiter, headerLine: lines[i], columns: len(row), names: row, time: -1, id: -1}
			regular := 1
			for _, later := range sample[i+1:] {
				if len(later) == len(row) {
					regular++
				}
			}
			regularity := float64(regular) / float64(len(sample)-i)
			for column, name := range row {
				if slices.ContainsFunc(o.TextFieldsOrDefault(), func(f string) bool { return strings.EqualFold(f, name) }) {
					t.text = append(t.text, column)
				}
				if name != "" && strings.EqualFold(name, o.TimeField) {
					t.time = column
				}
				if name != "" && t.id < 0 && strings.EqualFold(name, o.IDField) {
					t.id = column
				}
			}
			// Prose can also have the field's name between two commas, but it is not
			// followed by so many rows of the same length.
			if t.text != nil && regularity > bestRegularity && (declared || len(row) > 1 && regularity > minRegularity && regular >= minRegularRows) {
				best, bestRegularity = t, regularity
			}
			// The widest regular row is the likeliest header, and is kept for the error.
			if regularity > minRegularity && 2*regular > len(sample) && len(row) > max(1, nearest.columns) {
				nearest = t
			}
		}
	}
	switch {
	case best.text != nil || !declared:
		return best, nil
	case nearest.names == nil:
		return table{delimiter: ',', columns: 1, text: []int{0}, time: -1, id: -1}, nil
	}
	return nearest, fmt.Errorf("no column is named %q; %s: name the right one with --text-field, or read whole lines with --format text",
		strings.Join(o.TextFieldsOrDefault(), ","), listColumns(nearest.names))
}

// listColumns says which columns a table has, for an error.
func listColumns(names []string) string {
	if names == nil {
		return "the table has no header"
	}
	return fmt.Sprintf("the columns are %.*q", shownColumnRunes, names[:min(len(names), listedColumns)])
}

// readTable emits the text cells of each row after the header as one record.
func (r *reader) readTable(t table) error {
	row := rows{lineReader: &r.lineReader, delimiter: t.delimiter}
	for value := []byte{}; ; value = value[:0] {
		if err := row.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if row.first <= t.headerLine {
			continue
		}
		rec := record.Record{Plain: true}
		var time []byte
		lastText := t.text[len(t.text)-1]
		surplus := len(row.ends) > t.columns && len(bytes.TrimSpace(row.text[row.ends[t.columns-1]:])) > 0
		for i := range row.ends {
			// Cells beyond the header's last column belong to that column: its text
			// held the delimiter, and was not quoted.
			if slices.Contains(t.text, min(i, t.columns-1)) {
				value = append(append(value, row.cell(i)...), " | "...)
			}
			if i == t.time {
				time = bytes.TrimSpace(row.cell(i))
			}
		}
		rec.Value = bytes.TrimRight(value, " |")
		if surplus && lastText < t.columns-1 || len(row.ends) <= t.text[0] {
			rec.Defect = record.BadRow
		}
		// In a bad row the cells after the text have moved, so one of them would be a wrong id.
		if t.id >= 0 && t.id < len(row.ends) && (rec.Defect == "" || t.id < t.text[0]) {
			rec.ID = row.cell(t.id)
		}
		if err := r.emitWithTime(row.first, rec, time); err != nil {
			return err
		}
	}
}
