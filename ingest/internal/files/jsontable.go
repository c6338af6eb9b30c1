package files

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/streamd/streamd/ingest/internal/record"
)

const (
	// maxTableBytes limits a JSON object that holds a table by its columns. It is held in memory,
	// since a row's cells are spread over the whole file.
	maxTableBytes = 256 << 20
	// minLoneRows is how many strings show that a list is a column, and not the paragraphs of
	// one record, if no other list of the same length does.
	minLoneRows = 10
	// minTextSpaces is how many spaces show that a string in a list is text, and not a token.
	minTextSpaces = 3
)

// member is a member of an object or, named by its index, an element of an array.
type member struct {
	name  string
	value []byte
}

// eachMember yields the members of a valid object or array, as parts of it. Any other value has none.
func eachMember(value []byte) func(yield func(member) bool) {
	return func(yield func(member) bool) {
		if value[0] != '{' && value[0] != '[' {
			return
		}
		decoder := jsontext.NewDecoder(bytes.NewBuffer(value), record.Lenient...)
		_, err := decoder.ReadToken()
		for i := 0; err == nil && decoder.PeekKind() != '}' && decoder.PeekKind() != ']'; i++ {
			name := strconv.Itoa(i)
			if value[0] == '{' {
				token, err := decoder.ReadToken()
				if err != nil {
					return
				}
				name = strings.TrimSpace(token.String())
			}
			raw, err := decoder.ReadValue()
			end := int(decoder.InputOffset())
			if err != nil || !yield(member{name, value[end-len(raw) : end]}) {
				return
			}
		}
	}
}

func members(value []byte) []member { return slices.Collect(eachMember(value)) }

func findMember(list []member, names ...string) int {
	return slices.IndexFunc(list, func(m member) bool { return hasName(names, m.name) })
}

// object returns the JSON object that has the given members.
func object(list ...member) []byte {
	out := []byte{'{'}
	for i, m := range list {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(append(out, record.Quote([]byte(m.name))...), ':'), m.value...)
	}
	return append(out, '}')
}

// emitTable emits the rows of an object that holds a table in one of the ways that pandas writes:
// by columns, by index or split. Any other object is one record.
func (r *reader) emitTable(line int64, value []byte) error {
	top, texts := members(value), r.parse.TextNames()
	emit := func(row []byte) error { return r.emit(line, record.Record{Value: row}) }
	text, names, data := findMember(top, texts...), findMember(top, "columns"), findMember(top, "data")
	switch {
	case len(top) == 0:
	case text < 0 && names >= 0 && data >= 0:
		header := members(top[names].value)
		for row := range eachMember(top[data].value) {
			cells := members(row.value)
			for i := range min(len(cells), len(header)) {
				name, _ := jsontext.AppendUnquote(nil, header[i].value) // A name that is no string stays a number.
				cells[i].name = cmp.Or(string(name), string(header[i].value))
			}
			if err := emit(object(cells...)); err != nil {
				return err
			}
		}
		return nil
	case text < 0 && len(top) > 1 && findMember(members(top[0].value), texts...) >= 0 && top[1].value[0] == '{':
		for _, row := range top {
			if err := emit(row.value); err != nil {
				return err
			}
		}
		return nil
	default:
		if columns := r.tableColumns(top, max(0, text), text >= 0); columns != nil {
			return emitColumns(columns, emit)
		}
	}
	return emit(value)
}

// jsonColumn is a column of a table, with its cells named by the table's index.
type jsonColumn struct {
	name  string
	cells []member
}

// tableColumns returns the members that are columns like the one at key, which comes first.
// It returns nil if the object is one record instead.
func (r *reader) tableColumns(top []member, key int, isText bool) []jsonColumn {
	columns := []jsonColumn{{top[key].name, members(top[key].value)}}
	rows, isList := len(columns[0].cells), top[key].value[0] == '['
	for i, m := range top {
		if i == key {
			continue
		}
		if cells := members(m.value); m.value[0] == top[key].value[0] && (len(cells) == rows || !isList) {
			columns = append(columns, jsonColumn{m.name, cells})
		} else if hasName([]string{r.parse.IDField, r.parse.TimeField}, m.name) && len(cells) == 0 {
			return nil
		}
	}
	parallel := len(columns) > 1 && len(columns) == len(top)
	if rows > 0 && (parallel || isText && (!isList || rows >= minLoneRows && !r.inFolder)) {
		return columns
	}
	return nil
}

func emitColumns(columns []jsonColumn, emit func([]byte) error) error {
	byIndex := make([]map[string][]byte, len(columns)) // This is built for a column whose cells are in another order.
	for i, key := range columns[0].cells {
		var row []member
		for at, c := range columns {
			if i < len(c.cells) && c.cells[i].name == key.name {
				row = append(row, member{c.name, c.cells[i].value})
				continue
			}
			if byIndex[at] == nil {
				byIndex[at] = map[string][]byte{}
				for _, cell := range c.cells {
					byIndex[at][cell.name] = cell.value
				}
			}
			if value := byIndex[at][key.name]; value != nil {
				row = append(row, member{c.name, value})
			}
		}
		if err := emit(object(row...)); err != nil {
			return err
		}
	}
	return nil
}

// asRecord turns a list of strings into a record of tokens, or of text if a string is a sentence.
// It decodes an object that was encoded twice, and returns any other value as it is.
func (r *reader) asRecord(value []byte) []byte {
	if bytes.HasPrefix(value, []byte(`"{\"`)) {
		if inner, err := jsontext.AppendUnquote(nil, value); err == nil && isObject(inner) {
			return inner
		}
	}
	if value[0] != '[' || !jsontext.Value(value).IsValid(record.Lenient...) {
		return value
	}
	name := "tokens"
	for m := range eachMember(value) {
		if m.value[0] != '"' {
			return value
		}
		if bytes.Count(m.value, []byte(" ")) >= minTextSpaces {
			name = r.parse.TextFieldsOrDefault()[0]
		}
	}
	return object(member{name, value})
}
