package files

import (
	"errors"
	"fmt"
	"strings"

	"github.com/streamd/streamd/ingest/internal/record"
)

const (
	// maxWarnings limits the warnings of one Set. A folder of many files in the same
	// encoding would otherwise fill the log. The rest are only counted.
	maxWarnings = 10
	// checkedRecords is how many JSON records are searched for each of several text fields.
	// More would find a rarer field, and each is scanned once more.
	checkedRecords = 1000
	// manyTexts is how many texts in one field of a record suggest that it is a page of records.
	manyTexts = 10
)

var errNotRegular = errors.New("it is a link or a device")

// notes is what a Set has to tell besides its records.
type notes struct {
	warnings int
	said     map[string]bool // This holds the texts that are given only once.

	emitted    bool
	skipped    int
	firstTable error // This is why the first table was skipped.

	fields        *record.FieldCheck
	fieldsChecked int
}

func (s *Set) tell(text string) {
	if s.options.Warn != nil {
		s.options.Warn(text)
	}
}

func (s *Set) warn(name, text string) {
	s.warnings++
	if s.warnings <= maxWarnings {
		s.tell(name + ": " + text)
	}
}

// warnOnce is like warn, unless the same text has been given before.
func (s *Set) warnOnce(name, text string) {
	if s.said == nil {
		s.said = map[string]bool{}
	}
	if !s.said[text] && len(s.said) < maxWarnings {
		s.said[text] = true
		s.tell(name + ": " + text)
	}
}

// skip notes that a file or a sheet is not read.
func (s *Set) skip(name string, cause error) {
	s.skipped++
	if s.firstTable == nil && errors.Is(cause, errNoTextColumn) {
		s.firstTable = fmt.Errorf("%s: %w", name, cause)
	}
	s.warn(name, "skipped: "+cause.Error())
}

// Skipped returns how many files and sheets were not read.
func (s *Set) Skipped() int { return s.skipped }

// checkFields looks for the text fields in one of the first JSON records. If just one is named and
// it has no dot, the rejections show all that can be wrong.
func (r *reader) checkFields(line int64, rec record.Record) {
	fields := r.parse.TextFieldsOrDefault()
	if r.fieldsChecked == checkedRecords || len(fields) == 1 && !strings.Contains(fields[0], ".") {
		return
	}
	if r.fields == nil {
		r.fields = record.NewFieldCheck(r.parse)
	}
	r.fieldsChecked++
	if r.fields.Add(rec) >= manyTexts*len(fields) {
		r.warnOnce(Place(r.name, line), "--text-field steps through a list here, whose many texts are joined into one document; for a document each, write them as records of their own")
	}
}

// finishNotes gives the warnings that sum up the reading. It fails if all that was found were tables without text.
func (s *Set) finishNotes() error {
	if len(s.parse.TextFields) > 1 && s.fields != nil && len(s.fields.Unseen) > 0 {
		s.tell(fmt.Sprintf("--text-field %q: none of the first %d JSON records has such a field", strings.Join(s.fields.Unseen, ","), s.fieldsChecked))
	}
	if s.warnings > maxWarnings {
		s.tell(fmt.Sprintf("%d more warnings about files are not shown; %d files or sheets were skipped in all", s.warnings-maxWarnings, s.skipped))
	}
	if !s.emitted {
		return s.firstTable
	}
	return nil
}
