package record

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	// shownNameRunes is how much of a field's name a message shows. It admits a survey's whole question.
	shownNameRunes = 300
	// maxNameParts is the most parts, between commas, of a JSON field's name. More make more names to compare.
	maxNameParts = 6
)

// ShowName quotes the name of a field or a column for a message, and marks it if it is cut.
func ShowName(name string) string {
	if utf8.RuneCountInString(name) > shownNameRunes {
		return fmt.Sprintf("%.*q…", shownNameRunes, name)
	}
	return fmt.Sprintf("%q", name)
}

// TextNames returns the names that a JSON field with text may have. The list of fields was split
// at commas, so fields that follow one another may also be the parts of one name.
func (o Options) TextNames() []string {
	fields := o.TextFieldsOrDefault()
	names := slices.Clone(fields)
	for first := range fields {
		for end := first + 2; end <= min(len(fields), first+maxNameParts); end++ {
			names = append(names, strings.Join(fields[first:end], ", "), strings.Join(fields[first:end], ","))
		}
	}
	return names
}

// FieldCheck notes which of the text fields some JSON record has had. It is not safe for concurrent use.
type FieldCheck struct {
	scanner *scanner
	// Unseen holds the fields that no record has had.
	Unseen []string
}

// NewFieldCheck returns a check of o.TextFields.
func NewFieldCheck(o Options) *FieldCheck {
	c := &FieldCheck{scanner: newScanner(o), Unseen: slices.Clone(o.TextFieldsOrDefault())}
	c.scanner.sawText = func(name []byte) {
		for part := range bytes.SplitSeq(name, []byte(",")) {
			c.Unseen = slices.DeleteFunc(c.Unseen, func(f string) bool {
				return strings.EqualFold(f, string(bytes.TrimSpace(part))) || strings.EqualFold(f, string(name))
			})
		}
	}
	return c
}

// Add looks at the fields of a record, and returns how many values its text fields have.
func (c *FieldCheck) Add(r Record) (texts int) {
	value, reason := r.content()
	if reason != "" || r.Plain || !looksLikeJSON(value) {
		return 0
	}
	c.scanner.scan(value)
	return len(c.scanner.texts)
}
