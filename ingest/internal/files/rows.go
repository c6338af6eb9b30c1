package files

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/streamd/streamd/ingest/internal/record"
)

// These say when the lines within quotation marks are taken for rows of their own. Stricter
// limits let a stray mark swallow more rows, and looser ones split more cells that span lines.
const (
	minRowShare = 0.9 // At least this share of the lines must look like rows.
	minRowBytes = 16  // On average they must be this long, since a row holds a document.
	// A column of labels shows less than one of ids, since lines of prose can begin with a word and a comma.
	minLabelledRows = 8
)

var errUnclosed = errors.New(`a quotation mark opens a cell here and nothing closes it; inside a quoted cell, write " as ""`)

// span is a judgement on the lines within a pair of quotation marks.
type span int

const (
	oneRow      span = iota
	doubtfulRow      // They are read as one row, but each could be a row.
	severalRows      // The first mark is read as text.
)

// rows splits delimited text into cells. It replaces encoding/csv, which either
// refuses a stray quotation mark or lets one swallow the rest of the file.
type rows struct {
	*lineReader
	delimiter byte
	width     int // This is how many cells a row should have, or zero if that is not known.

	first int64  // This is the line on which the current row begins.
	text  []byte // This holds the row's cells, end to end.
	ends  []int  // These are the offsets in text at which the cells end.
	span  span   // This says what the lines within the row's quotation marks were taken for.

	firstLine []byte
	spanned   []byte // This holds a copy of the row's lines, if it has several.
	again     []byte // These lines are to be read again.
}

func (r *rows) cell(i int) []byte {
	if i == 0 {
		return r.text[:r.ends[0]]
	}
	return r.text[r.ends[i-1]:r.ends[i]]
}

// repeats reports whether the row is the header again, as it is where files were joined.
func (r *rows) repeats(header []string) bool {
	for i := 0; i < len(header) && len(r.ends) == len(header); i++ {
		if string(bytes.TrimSpace(bytes.TrimPrefix(r.cell(i), byteOrderMark))) != header[i] {
			return false
		}
	}
	return len(r.ends) == len(header)
}

func (r *rows) nextLine() (line []byte, err error) {
	if len(r.again) == 0 {
		return r.readLine()
	}
	r.line++
	line, r.again, _ = bytes.Cut(r.again, []byte("\n"))
	return line, nil
}

// next reads the next row that is not blank.
func (r *rows) next() (err error) {
	for r.text = r.text[:0]; len(bytes.TrimSpace(r.text)) == 0; {
		r.firstLine, err = r.nextLine()
		if err != nil {
			return err
		}
		r.first, r.spanned, r.span = r.line, r.spanned[:0], oneRow
		err = r.split(r.firstLine, true)
		if len(r.spanned) > 0 {
			r.span = r.judgeSpan(err != nil)
		}
		switch {
		case err != nil && !errors.Is(err, errUnclosed):
			return err
		case r.span == severalRows:
			line, rest, _ := bytes.Cut(r.spanned, []byte("\n"))
			r.again, r.line = slices.Concat(rest, r.again), r.first
			err = r.split(line, false)
		case len(r.spanned) == 0 && r.delimiter == '\t' && len(r.ends) < r.width && bytes.Count(r.firstLine, []byte("\t")) == r.width-1:
			err = r.split(r.firstLine, false) // Marks in two cells of the line were taken for a pair.
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// split sets the cells from the row that begins with line. Without quoting, a quotation mark is text.
func (r *rows) split(line []byte, quoting bool) (err error) {
	r.text, r.ends = r.text[:0], r.ends[:0]
	for more := true; more && err == nil; r.ends = append(r.ends, len(r.text)) {
		if opened := bytes.TrimLeft(line, " "); quoting && len(opened) > 0 && opened[0] == '"' {
			line, err = r.quoted(opened[1:])
		}
		var bare []byte
		bare, line, more = bytes.Cut(line, []byte{r.delimiter})
		r.text = append(r.text, bare...)
	}
	return err
}

// judgeSpan says whether the lines of the current row are really rows of their own. Text seldom
// holds tabs, so their number is evidence enough. With another delimiter, a column of ids or labels
// must run through the lines.
func (r *rows) judgeSpan(unclosed bool) span {
	var (
		lines, fitting int
		ids, labels    []bool // These mark the columns that have held nothing else.
	)
	for line := range bytes.Lines(r.spanned) {
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		lines++
		cells := bytes.SplitN(line, []byte{r.delimiter}, r.width+1)
		indented := line[0] == '\t' && r.spanned[0] != '\t'
		if len(cells) < r.width || len(cells) > r.width && r.delimiter == '\t' || r.width == 0 || indented {
			if lines == 1 {
				return oneRow
			}
			continue
		}
		fitting++
		if ids == nil {
			ids, labels = slices.Repeat([]bool{true}, r.width), slices.Repeat([]bool{true}, r.width)
		}
		for i := range ids {
			cell := bytes.TrimSuffix(cells[i], []byte("\n"))
			ids[i], labels[i] = ids[i] && isID(cell), labels[i] && isLabel(cell)
		}
	}
	long := len(r.spanned) >= minRowBytes*lines
	doubled := bytes.Contains(r.spanned, []byte(`""`)) // This shows a writer that quotes.
	switch {
	case float64(fitting) < minRowShare*float64(lines):
	case r.width == 1:
		if long && !doubled && lines >= minRegularRows && !bytes.Contains(r.spanned, []byte("\n\n")) {
			return doubtfulRow
		}
	case r.delimiter == '\t' && (unclosed || long && (lines >= minRegularRows || !doubled)),
		long && lines >= minRegularRows && slices.Contains(ids, true),
		long && lines >= minLabelledRows && slices.Contains(labels, true):
		return severalRows
	case long && !doubled && (slices.Contains(ids, true) || lines >= minRegularRows && slices.Contains(labels, true)):
		return doubtfulRow
	}
	return oneRow
}

// isLabel reports whether a cell is a single word.
func isLabel(cell []byte) bool { return len(cell) > 0 && !bytes.ContainsAny(cell, ` "`) }

// isID reports whether a cell is a word with a digit in it, or a date and time in digits.
func isID(cell []byte) bool {
	return bytes.ContainsAny(cell, "0123456789") && (isLabel(cell) || len(bytes.Trim(cell, "0123456789-+/.: TZ")) == 0)
}

// continuation reads another line of the current row.
func (r *rows) continuation() ([]byte, error) {
	if len(r.spanned) == 0 {
		r.spanned = append(append(r.spanned, r.firstLine...), '\n')
	}
	line, err := r.nextLine()
	if err == nil {
		r.spanned = append(append(r.spanned, line...), '\n')
	}
	return line, err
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
			line, err = r.continuation()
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
		return nil, errUnclosed
	}
}
