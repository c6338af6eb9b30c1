package files

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/streamd/streamd/ingest/internal/record"
)

const (
	// listedColumns is how many columns an error lists. More make a longer message.
	listedColumns = 100
	// maxLabelBytes is the length of the longest cell that is taken for a label or a number, and not for text.
	maxLabelBytes = 12
	// noColumn stands for the column of a field that is not asked for, or not found.
	noColumn = -1
	// cellSeparator joins a row's text cells. It keeps a phrase from spanning two of them.
	cellSeparator = " | "
)

// errNoTextColumn marks a table that has none of the text fields. In a folder, such a table is skipped.
var errNoTextColumn = errors.New("no column is named")

// columns says where the wanted fields are in a table.
type columns struct {
	names    []string // This is nil if the table has no header.
	width    int
	text     []int // These are in rising order.
	time, id int
	missing  []string // These text fields have no column.
}

// sameName compares two names without regard to letter case or the kind and amount of white space.
func sameName(a, b string) bool {
	return strings.EqualFold(tidyName(a), tidyName(b))
}

func tidyName(name string) string { return strings.Join(strings.Fields(name), " ") }

// columnNumber returns the index of the column that a field names by its number, which counts from one.
func columnNumber(field string, width int) int {
	if n, err := strconv.Atoi(field); err == nil && n >= 1 && n <= width {
		return n - 1
	}
	return noColumn
}

// namedColumns returns the columns of a header that the text fields name, and the fields that name none.
// The list of fields was split at commas, so a name with commas is matched by its parts.
func namedColumns(names, fields []string) (text []int, missing []string) {
	missing = slices.Clone(fields)
	for column, name := range names {
		among := func(part string) bool {
			return slices.ContainsFunc(fields, func(f string) bool { return sameName(f, part) })
		}
		parts := []string{name}
		if !among(name) {
			parts = slices.DeleteFunc(strings.Split(name, ","), func(part string) bool { return strings.TrimSpace(part) == "" })
		}
		if len(parts) == 0 || slices.ContainsFunc(parts, func(part string) bool { return !among(part) }) {
			continue
		}
		text = append(text, column)
		for _, part := range parts {
			missing = slices.DeleteFunc(missing, func(f string) bool { return sameName(f, part) })
		}
	}
	return text, missing
}

// findColumns finds each field by its name or, failing that, by its number.
func findColumns(names []string, width int, o record.Options) columns {
	find := func(field string) int {
		if at := slices.IndexFunc(names, func(name string) bool { return field != "" && sameName(name, field) }); at >= 0 {
			return at
		}
		return columnNumber(field, width)
	}
	c := columns{names: names, width: width, time: find(o.TimeField), id: find(o.IDField)}
	text, unnamed := namedColumns(names, o.TextFieldsOrDefault())
	for _, field := range unnamed {
		if at := columnNumber(field, width); at != noColumn {
			text = append(text, at)
		} else {
			c.missing = append(c.missing, field)
		}
	}
	slices.Sort(text)
	c.text = slices.Compact(text)
	return c
}

// isHeader reports whether row i of a table's first rows names a text field. A row of data can
// hold such a name too, in a column of labels or numbers.
func isHeader(sample [][]string, i int, o record.Options) bool {
	text, _ := namedColumns(sample[i], o.TextFieldsOrDefault())
	begun := i > 0 && isFull(sample[i-1], len(sample[i]))
	return slices.ContainsFunc(text, func(column int) bool {
		_, notNumber := strconv.Atoi(sample[i][column])
		return !begun && notNumber != nil || !holdsLabels(sample[i+1:], column)
	})
}

// isFull reports whether a row has the given width, and no blank cell after its first.
func isFull(row []string, width int) bool {
	return len(row) == width && width > 1 && !slices.Contains(row[1:], "")
}

// holdsLabels reports whether a column has only short cells without spaces.
func holdsLabels(rows [][]string, column int) bool {
	return !slices.ContainsFunc(rows, func(row []string) bool {
		return column < len(row) && (len(row[column]) > maxLabelBytes || strings.Contains(row[column], " "))
	})
}

// unnamedColumns describes a table in which no row names a text field, given its first row.
// If the text fields are numbers, that row is data, unless it names the time or the id.
func unnamedColumns(first []string, width int, o record.Options) columns {
	c := findColumns(nil, width, o)
	if c.text != nil && c.check(o) == nil {
		return c
	}
	named := findColumns(first, width, o)
	named.text, named.missing = c.text, c.missing
	return named
}

// check returns an error if a field that was asked for has no column.
func (c columns) check(o record.Options) error {
	_, notNumber := strconv.Atoi(o.TextFieldsOrDefault()[0])
	switch {
	case c.text == nil && notNumber == nil:
		return fmt.Errorf("%w or numbered %s: the table has %d, so give --text-field a number from 1 to %[3]d", errNoTextColumn, o.TextFieldsOrDefault()[0], c.width)
	case c.text == nil:
		return fmt.Errorf("%w %q; %s: give --text-field the right name, or a number from 1 to %d",
			errNoTextColumn, strings.Join(o.TextFieldsOrDefault(), ","), c.list(), c.width)
	case len(c.missing) > 0:
		return fmt.Errorf("--text-field %q: no such column; %s", strings.Join(c.missing, ","), c.list())
	case c.time == noColumn && o.TimeField != "":
		return fmt.Errorf("--time-field %q: no such column; %s", o.TimeField, c.list())
	case c.id == noColumn && o.IDField != "":
		return fmt.Errorf("--id-field %q: no such column; %s", o.IDField, c.list())
	}
	return nil
}

// list says which columns a table has, for an error.
func (c columns) list() string {
	if c.names == nil {
		return "the table has no header"
	}
	var quoted []string
	for _, name := range c.names[:min(len(c.names), listedColumns)] {
		quoted = append(quoted, record.ShowName(tidyName(name)))
	}
	if more := len(c.names) - len(quoted); more > 0 {
		quoted = append(quoted, fmt.Sprintf("and %d more", more))
	}
	return "the columns are [" + strings.Join(quoted, " ") + "]"
}

// warnOfRowsAbove warns if the rows that are left out above a header look like data, and not like a title.
func (r *reader) warnOfRowsAbove(above [][]string, width int) {
	if slices.ContainsFunc(above, func(row []string) bool { return isFull(row, width) }) {
		r.warn(r.name, fmt.Sprintf("the rows above the header were not read; there are %d", len(above)))
	}
}
