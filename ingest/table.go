package ingest

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// rows splits delimited text into cells. encoding/csv will not do: it either
// refuses a bare quotation mark, or lets one swallow the rest of the file.
type rows struct {
	*fileReader
	delimiter byte

	first int64 // the row's first line
	text  []byte
	ends  []int // of the cells in text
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
		r.first, r.text, r.ends = r.line, r.text[:0], r.ends[:0]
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

// quoted reads a cell up to its closing mark, and returns the rest of that line.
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
			if line, err = r.readLine(); err == nil && len(r.text) <= MaxRecordBytes {
				continue
			}
		case bytes.HasSuffix(before, []byte(`\`)) && !ends && after[0] != '"':
			r.text, line = append(r.text, '"'), after // escaped with a backslash
			continue
		case len(after) > 0 && after[0] == '"':
			r.text, line = append(r.text, '"'), after[1:]
			continue
		case ends || r.line == opened: // on one line, it was only a quotation at the start of a bare cell
			return after, nil
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		r.line = opened
		return nil, errors.New(`a quotation mark opens a cell here and nothing closes it; inside a quoted cell, write " as ""`)
	}
}

// table is where a delimited file has its text.
type table struct {
	delimiter  byte
	headerLine int64 // zero if it has no header
	columns    int
	text       []int // nil if the file is no table
	time       int   // −1 for none
}

// sampleRows returns the first rows of a file's head, and their lines.
func sampleRows(head []byte, delimiter byte) (sample [][]string, lines []int64) {
	r := rows{fileReader: &fileReader{decoding: decoding{text: bufio.NewReader(bytes.NewReader(head))}}, delimiter: delimiter}
	for len(sample) < sniffLines && r.next() == nil {
		row := make([]string, min(len(r.ends), 10_000))
		for i := range row {
			row[i] = strings.TrimSpace(string(r.cell(i)))
		}
		sample, lines = append(sample, row), append(lines, r.first)
	}
	return sample, lines
}

// findTable looks for a header that names the text fields. If the file is known
// to be a table and has none, the error lists the columns that it does have.
func findTable(head []byte, o ParseOptions, known bool) (table, error) {
	var (
		best, nearest table
		bestFit       float64
		nearestNames  []string
	)
	for _, delimiter := range []byte(",;\t|") {
		sample, lines := sampleRows(head, delimiter)
		for i, row := range sample {
			t := table{delimiter: delimiter, headerLine: lines[i], columns: len(row), time: -1}
			alike := 1
			for _, later := range sample[i+1:] {
				if len(later) == len(row) {
					alike++
				}
			}
			fit := float64(alike) / float64(len(sample)-i)
			for column, name := range row {
				if slices.ContainsFunc(o.textFields(), func(f string) bool { return strings.EqualFold(f, name) }) {
					t.text = append(t.text, column)
				} else if name != "" && strings.EqualFold(name, o.TimeField) {
					t.time = column
				}
			}
			// Prose, too, can have the word between two commas, but not so many even rows after it.
			if t.text != nil && fit > bestFit && (known || len(row) > 1 && fit > 0.9 && alike > 2) {
				best, bestFit = t, fit
			}
			if fit > 0.9 && 2*alike > len(sample) && len(row) > max(1, nearest.columns) {
				nearest, nearestNames = t, row
			}
		}
	}
	switch {
	case best.text != nil || !known:
		return best, nil
	case nearestNames == nil:
		return table{delimiter: ',', columns: 1, text: []int{0}, time: -1}, nil
	}
	return nearest, fmt.Errorf("no column is named %q; the columns are %.60q: name the right one with --text-field, or read whole lines with --format text",
		strings.Join(o.textFields(), ","), nearestNames[:min(len(nearestNames), listedFields)])
}

func (r *fileReader) readTable(t table) error {
	row := rows{fileReader: r, delimiter: t.delimiter}
	for value := []byte{}; ; value = value[:0] {
		if err := row.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if row.first <= t.headerLine {
			continue
		}
		record, last := Record{Offset: row.first, plain: true}, t.text[len(t.text)-1]
		surplus := len(row.ends) > t.columns && len(bytes.TrimSpace(row.text[row.ends[t.columns-1]:])) > 0
		for i := range row.ends {
			// Cells past the header's end are the last column's text, split where it was not quoted.
			if slices.Contains(t.text, min(i, t.columns-1)) {
				value = append(append(value, row.cell(i)...), " | "...)
			}
			if i == t.time {
				record.Time, _ = parseTime(string(bytes.TrimSpace(row.cell(i))))
			}
		}
		if record.Value = bytes.TrimRight(value, " |"); surplus && last < t.columns-1 || len(row.ends) <= t.text[0] {
			record.defect = BadRow
		}
		if err := r.emit(record); err != nil {
			return err
		}
	}
}
