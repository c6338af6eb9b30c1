package files

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/streamd/streamd/ingest/internal/record"
)

// maxWorkbookBytes limits the size of all of a workbook's parts, inflated. They are held in memory,
// so that excelize writes no temporary files.
const maxWorkbookBytes = 1 << 30

// cellOverheadBytes is what a cell of a row takes in memory besides its text, even a blank one.
const cellOverheadBytes = 16

// Every date is given the built-in format shortDateFormat, which is set to datePattern. Other cells get noFormat.
const (
	shortDateFormat = 14
	noFormat        = -1
	datePattern     = "yyyy-mm-dd hh:mm:ss" // This is time.DateTime in Excel's notation.
)

// readWorkbook reads each sheet that has a text column, and skips the others with a warning.
func (r *reader) readWorkbook(content *io.SectionReader, archive *zip.Reader, size int64) (err error) {
	defer recoverDamage(&err)
	if max(size, content.Size()) > maxWorkbookBytes {
		return fmt.Errorf("the workbook inflates to %d MiB, and the limit is %d: save its sheets as CSV", size>>20, maxWorkbookBytes>>20)
	}
	if err := r.inflation.add(r.depth, size); err != nil {
		return err
	}
	sheetBytes, err := checkParts(archive)
	if err := cmp.Or(err, r.inflation.add(r.depth, max(0, sheetBytes-size))); err != nil {
		return err
	}
	book, err := excelize.OpenReader(content, excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes, ShortDatePattern: datePattern})
	if err != nil {
		return fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer book.Close()
	standardiseFormats(book)
	r.regular = false // Each sheet settles the order of day and month for itself, as a pipe does.
	var (
		file, sheets = r.name, book.GetSheetList()
		skipped      = make([]error, len(sheets))
	)
	for i, sheet := range sheets {
		r.name, r.line, r.dates = file+"#"+sheet, 0, fileTimes{}
		if visible, _ := book.GetSheetVisible(sheet); !visible { // The only error is a name that is not valid.
			skipped[i] = errors.New("the sheet is hidden")
			continue
		}
		err := r.readSheet(book, sheet)
		if errors.Is(err, errNoTextColumn) || errors.Is(err, errEmptySheet) {
			skipped[i], err = err, nil
		}
		if err == nil {
			err = r.finishTimes()
		}
		if err != nil {
			return err
		}
	}
	r.name, r.line = file, 0
	// If no sheet could be read, the first table's fault is the workbook's.
	if at := slices.IndexFunc(skipped, func(err error) bool { return errors.Is(err, errNoTextColumn) }); at >= 0 && !slices.Contains(skipped, nil) {
		r.name, err, skipped[at] = file+"#"+sheets[at], skipped[at], nil
	}
	for i, cause := range skipped {
		if cause != nil && !errors.Is(cause, errEmptySheet) {
			r.skip(file+"#"+sheets[i], cause)
		}
	}
	return err
}

// formatLiterals matches the parts of a number format that are shown as they stand, or set a colour or a locale.
var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

// standardiseFormats has dates come out in one form, whatever the workbook's locale and date
// system, and numbers come out as they are stored. A cell is a date only by its number format.
func standardiseFormats(book *excelize.File) {
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return
	}
	isDate := map[int]bool{}
	for _, builtIn := range [][2]int{{14, 17}, {22, 22}, {27, 31}, {34, 36}, {50, 58}} { // The last three are East Asian.
		for id := builtIn[0]; id <= builtIn[1]; id++ {
			isDate[id] = true
		}
	}
	if book.Styles.NumFmts != nil {
		for _, f := range book.Styles.NumFmts.NumFmt {
			isDate[f.NumFmtID] = strings.ContainsAny(formatLiterals.ReplaceAllString(f.FormatCode, ""), "yYdD")
		}
		book.Styles.NumFmts = nil
	}
	for i, style := range book.Styles.CellXfs.Xf {
		id := noFormat
		if style.NumFmtID != nil && isDate[*style.NumFmtID] {
			id = shortDateFormat
		}
		book.Styles.CellXfs.Xf[i].NumFmtID = &id
	}
}

var errEmptySheet = errors.New("the sheet is empty")

// readSheet emits the rows below a sheet's header. A record's line is its row's number.
func (r *reader) readSheet(book *excelize.File, sheet string) error {
	rows, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	defer rows.Close()
	var (
		sample [][]string
		lines  []int64
	)
	for sampled := 0; len(sample) < headLines && sampled < record.MaxBytes; {
		row, size, err := r.nextSheetRow(rows)
		if err != nil {
			return err
		} else if row == nil {
			break
		}
		sample, lines, sampled = append(sample, row), append(lines, r.line), sampled+size
	}
	c, first, err := r.sheetColumns(sample)
	if err != nil {
		r.line = 0
		return err
	}
	for i := first; i < len(sample); i++ {
		if err := r.emitCells(c, lines[i], sample[i]); err != nil {
			return err
		}
	}
	for {
		row, _, err := r.nextSheetRow(rows)
		if err != nil || row == nil {
			return err
		}
		if err := r.emitCells(c, r.line, row); err != nil {
			return err
		}
	}
}

// nextSheetRow returns the next row that is not blank, or nil, and the memory that it takes.
func (r *reader) nextSheetRow(rows *excelize.Rows) (cells []string, size int, err error) {
	for rows.Next() {
		r.line++
		cells, err = rows.Columns()
		size = 0
		for i, cell := range cells {
			cells[i], size = strings.TrimSpace(cell), size+cellOverheadBytes+len(cell)
		}
		err = cmp.Or(err, r.inflation.add(r.depth, int64(1+size/rowDiscount)))
		if err != nil || slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
			return cells, size, err
		}
	}
	return nil, 0, cmp.Or(rows.Error(), r.ctx.Err())
}

// sheetColumns finds the columns in a sheet's first rows, and the index of the first row of data.
func (r *reader) sheetColumns(sample [][]string) (c columns, first int, err error) {
	if len(sample) == 0 {
		return c, 0, errEmptySheet
	}
	widest := 0
	for i, row := range sample {
		if len(row) > len(sample[widest]) {
			widest = i
		}
	}
	width := len(sample[widest])
	for i, row := range sample {
		if isHeader(sample, i, r.parse) {
			r.warnOfRowsAbove(sample[:i], len(row))
			c = findColumns(row, width, r.parse)
			return c, i + 1, c.check(r.parse)
		}
	}
	c = unnamedColumns(sample[widest], width, r.parse)
	if c.names != nil {
		first = widest + 1
	}
	return c, first, c.check(r.parse)
}

// emitCells emits a row of a sheet, which lacks the blank cells at its end.
func (r *reader) emitCells(c columns, line int64, row []string) error {
	cell := func(i int) string {
		if i == noColumn || i >= len(row) {
			return ""
		}
		return row[i]
	}
	value := []byte{}
	for _, i := range c.text {
		value = appendCell(value, []byte(cell(i)))
	}
	d := datedRecord{Record: record.Record{Value: value, ID: []byte(cell(c.id)), Plain: true}, line: line, time: []byte(cell(c.time))}
	if t, err := time.ParseInLocation(time.DateTime, cell(c.time), r.times.Zone()); err == nil {
		d.typedTime = t
	}
	return r.emitRow(d)
}

// appendCell adds a cell to a row's text, unless it is empty.
func appendCell(text, cell []byte) []byte {
	if len(text) > 0 && len(cell) > 0 {
		text = append(text, cellSeparator...)
	}
	return append(text, cell...)
}
