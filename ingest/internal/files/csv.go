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

// readCSV reads a table of delimited text. Unless the format is declared, it
// accepts only a regular table that has a text column.
func readCSV(r *reader, h head, declared bool) (bool, error) {
	t := findTable(h.text, r.parse, declared)
	if t.text == nil && !declared {
		return false, nil
	}
	if err := t.check(r.parse); err != nil {
		r.line = t.headerLine
		if t.text == nil {
			return true, fmt.Errorf("%w, or read whole lines with --format text", err)
		}
		return true, err
	}
	r.warnOfRowsAbove(t.above, t.width)
	return true, r.readTable(t)
}

// table describes the layout of a delimited file.
type table struct {
	columns
	delimiter  byte
	headerLine int64      // This is zero if there is no header.
	above      [][]string // These rows come before the header.
}

// sampleRows returns the first rows of a file's head, and the line on which each begins.
func sampleRows(head []byte, delimiter byte) (sample [][]string, lines []int64) {
	r := rows{lineReader: &lineReader{text: bufio.NewReader(bytes.NewReader(head))}, delimiter: delimiter}
	if line, _, _ := bytes.Cut(head, []byte("\n")); delimiter == '\t' {
		r.width = 1 + bytes.Count(line, []byte("\t"))
	}
	for len(sample) < headLines && r.next() == nil {
		row := make([]string, min(len(r.ends), maxHeaderColumns))
		for i := range row {
			row[i] = strings.TrimSpace(string(r.cell(i)))
		}
		sample, lines, r.width = append(sample, row), append(lines, r.first), len(row)
	}
	return sample, lines
}

// findTable tries each delimiter, and looks for a header that names a text field.
// Failing that, it returns the widest regular table, in which the fields may be numbers.
// If there is none, a file that is declared to be a table is one of a single column.
func findTable(head []byte, o record.Options, declared bool) table {
	var (
		best, widest   table
		bestRegularity float64
	)
	for _, delimiter := range []byte(",;\t|") {
		sample, lines := sampleRows(head, delimiter)
		for i, row := range sample {
			t := table{delimiter: delimiter, headerLine: lines[i], above: sample[:i]}
			regular := 1
			for _, later := range sample[i+1:] {
				if len(later) == len(row) {
					regular++
				}
			}
			regularity := float64(regular) / float64(len(sample)-i)
			// Prose can also have the field's name between two commas, but it is not
			// followed by so many rows of the same length.
			plausible := declared || len(row) > 1 && regularity > minRegularity && regular >= minRegularRows
			repeated := delimiter == best.delimiter && slices.Equal(row, best.names)
			unsplit := len(row) == 1 && delimiter != ',' && strings.Contains(row[0], ",")
			if plausible && !repeated && !unsplit && regularity > bestRegularity && isHeader(sample, i, o) {
				t.columns = findColumns(row, len(row), o)
				best, bestRegularity = t, regularity
			}
			// Tabs are seldom a part of text, so they win over a wider table.
			wider := len(row) > widest.width && widest.delimiter != '\t' || delimiter == '\t' && widest.delimiter != '\t'
			if plausible && regularity > minRegularity && 2*regular > len(sample) && len(row) > 1 && wider {
				t.columns = unnamedColumns(row, len(row), o)
				if t.names == nil {
					t.headerLine, t.above = 0, nil
				}
				widest = t
			}
		}
	}
	switch {
	case best.text != nil:
		return best
	case widest.width > 0 || !declared:
		return widest
	}
	return table{delimiter: ',', columns: columns{width: 1, text: []int{0}, time: noColumn, id: noColumn}}
}

// readTable emits the text cells of each row after the header as one record.
func (r *reader) readTable(t table) error {
	row := rows{lineReader: &r.lineReader, delimiter: t.delimiter, width: t.width}
	for value := []byte{}; ; value = value[:0] {
		if err := row.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if row.first <= t.headerLine || row.repeats(t.names) {
			continue
		}
		switch row.span {
		case severalRows:
			r.warnOnce(Place(r.name, row.first), "a quotation mark here would have joined several rows, so it was read as text, as are any more like it")
		case doubtfulRow:
			r.warnOnce(Place(r.name, row.first), "the lines within quotation marks here were read as one cell, as are any more like them; if each is a row, remove the marks")
		}
		rec := record.Record{Plain: true}
		var time []byte
		lastText := t.text[len(t.text)-1]
		surplus := len(row.ends) > t.width && len(bytes.TrimSpace(row.text[row.ends[t.width-1]:])) > 0
		for i := range row.ends {
			// Cells beyond the header's last column belong to that column: its text
			// held the delimiter, and was not quoted.
			if slices.Contains(t.text, min(i, t.width-1)) {
				value = append(append(value, row.cell(i)...), cellSeparator...)
			}
			if i == t.time {
				time = bytes.TrimSpace(row.cell(i))
			}
		}
		rec.Value = bytes.TrimRight(value, " |")
		if surplus && lastText < t.width-1 || len(row.ends) <= t.text[0] {
			rec.Defect = record.BadRow
		}
		// In a bad row the cells after the text have moved, so one of them would be a wrong id.
		if t.id >= 0 && t.id < len(row.ends) && (rec.Defect == "" || t.id < t.text[0]) {
			rec.ID = row.cell(t.id)
		}
		if err := r.emitRow(datedRecord{Record: rec, line: row.first, time: time}); err != nil {
			return err
		}
	}
}
