package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/transform"

	"github.com/streamd/streamd/ingest/internal/record"
)

// jsonShape is how a file holds its JSON records.
type jsonShape int

const (
	notJSON     jsonShape = iota
	jsonLines             // There is one record on each line.
	jsonValues            // The records are in arrays, or follow one another over several lines.
	jsonWrapped           // The records are in the arrays of one enclosing object.
	jsonTable             // The file is one object that may hold a table. See emitTable.
)

// jsonLayout is a shape, with the place of the records if it is jsonWrapped. By default they are in the outermost arrays.
type jsonLayout struct {
	shape  jsonShape
	nested bool   // They are in arrays at any depth.
	array  string // They are in the array of this dotted name, with which the text field's name begins.
}

// readJSON reads JSON Lines, or a file of larger JSON values.
func readJSON(r *reader, h head, declared bool) (bool, error) {
	text := record.WithoutNaN(h.text)
	switch layout := r.jsonLayout(text, firstLines(text)); {
	case layout.shape == notJSON && !declared:
		return false, nil
	case layout.shape == notJSON || layout.shape == jsonLines:
		return true, r.eachLine(func(line []byte) error { return r.emit(r.line, record.Record{Value: r.asRecord(withoutComma(line))}) })
	default:
		return true, r.readJSONValues(layout)
	}
}

// withoutComma drops a comma after a line's object, which is left where an array has lost its brackets.
func withoutComma(line []byte) []byte {
	if line[0] == '{' && bytes.HasSuffix(line, []byte("},")) {
		return line[:len(line)-1]
	}
	return line
}

// isObject reports whether a line, which must not be empty, is a valid JSON object.
func isObject(line []byte) bool {
	return line[0] == '{' && jsontext.Value(withoutComma(line)).IsValid(record.Lenient...)
}

// jsonLayout detects from the start of a file how it holds its records.
func (r *reader) jsonLayout(head []byte, lines [][]byte) jsonLayout {
	// The first value is whole if it ends within the head, and cut if it is valid
	// as far as the head goes. It is alone if the head holds nothing else.
	decoder := jsontext.NewDecoder(bytes.NewReader(head), record.Lenient...)
	err := decoder.SkipValue()
	whole, cut := err == nil, errors.Is(err, io.ErrUnexpectedEOF)
	alone := cut || whole && len(bytes.TrimSpace(head[decoder.InputOffset():])) == 0
	first := lines[0]
	if first[0] == '{' && alone {
		if layout := r.objectLayout(head); layout.shape != notJSON {
			return layout
		}
	}
	switch {
	case first[0] == '[' && (alone || len(first) == 1 || bytes.HasPrefix(bytes.TrimSpace(first[1:]), []byte("{"))):
		return jsonLayout{shape: jsonValues}
	case first[0] == '{' && len(lines) > 1 && !isObject(first) && (whole || len(first) == 1),
		first[0] == '{' && whole && bytes.HasPrefix(bytes.TrimLeft(head[decoder.InputOffset():], " "), []byte("{")):
		return jsonLayout{shape: jsonValues}
	case slices.ContainsFunc(lines, isObject), first[0] == '{' && cut, bytes.HasPrefix(first, []byte(`{"`)),
		whole && bytes.HasPrefix(first, []byte(`["`)) && bytes.HasSuffix(first, []byte(`"]`)):
		return jsonLayout{shape: jsonLines}
	}
	return jsonLayout{}
}

// jsonFile stands between a file and its JSON decoder. It counts the lines, and
// limits how much memory one value can make the decoder take.
type jsonFile struct {
	*reader
	jsonLayout
	source   io.Reader
	decoder  *jsontext.Decoder
	pending  []byte // The decoder has been given these bytes, but their lines are not yet counted.
	counted  int64  // This many bytes come before pending.
	newlines int64  // This many line feeds come before pending.
}

func (j *jsonFile) Read(p []byte) (int, error) {
	switch {
	case j.shape == jsonTable && len(j.pending) > maxTableBytes:
		return 0, fmt.Errorf("a JSON object of columns is held in memory, and this is over the limit of %d MiB: write JSON Lines or Parquet", maxTableBytes>>20)
	case j.shape != jsonTable && len(j.pending) > record.MaxBytes+headBytes:
		return 0, fmt.Errorf("a JSON value is larger than %d MiB", record.MaxBytes>>20)
	}
	n, err := j.source.Read(p[:min(len(p), bufferBytes)])
	j.pending = append(j.pending, p[:n]...)
	return n, err
}

// countLinesTo sets j.line to the number of the line that holds a byte offset.
func (j *jsonFile) countLinesTo(offset int64) {
	n := min(max(0, offset-j.counted), int64(len(j.pending)))
	j.newlines += int64(bytes.Count(j.pending[:n], []byte("\n")))
	j.pending = j.pending[n:]
	j.counted += n
	j.line = j.newlines + 1
}

// readJSONValues emits the records of a file that is not JSON Lines.
func (r *reader) readJSONValues(layout jsonLayout) error {
	j := &jsonFile{reader: r, jsonLayout: layout, source: transform.NewReader(r.text, new(record.NullForNaN)), newlines: r.line}
	j.decoder = jsontext.NewDecoder(j, record.Lenient...)
	for {
		var err error
		switch kind := j.decoder.PeekKind(); {
		case kind == '[':
			err = j.within(j.emitValue)
		case kind == '{' && j.shape == jsonWrapped:
			err = j.within(func() error { return j.member("") })
		default:
			err = j.emitValue()
		}
		var syntax *jsontext.SyntacticError
		switch {
		case err == nil:
			continue
		case errors.As(err, &syntax):
			j.countLinesTo(syntax.ByteOffset)
			if j.decoder.StackDepth() == 0 && len(bytes.Trim(j.pending, "`\x1a\x00 \n")) == 0 && len(j.pending) > 0 {
				return nil // Only a closing code fence or padding is left.
			}
			return fmt.Errorf("the JSON is broken: %w", syntax.Err)
		case errors.Is(err, io.EOF):
			return nil
		}
		return err
	}
}

// within reads an array or an object, and calls each to read every element or member.
func (j *jsonFile) within(each func() error) error {
	_, err := j.decoder.ReadToken()
	for err == nil {
		if kind := j.decoder.PeekKind(); kind == ']' || kind == '}' {
			_, err = j.decoder.ReadToken()
			break
		}
		err = each()
	}
	return err
}

// member reads one member of an enclosing object, whose dotted name begins with prefix. If its
// value is an array that holds records, they are the objects in it.
func (j *jsonFile) member(prefix string) error {
	token, err := j.decoder.ReadToken()
	if err != nil {
		return err
	}
	name := prefix + strings.TrimSpace(token.String())
	j.countLinesTo(j.decoder.InputOffset())
	switch kind := j.decoder.PeekKind(); {
	case kind == '{' && j.nested && j.decoder.StackDepth() < maxWrapperDepth:
		return j.within(func() error { return j.member("") })
	case kind == '{' && isWithin(j.array, name):
		return j.within(func() error { return j.member(name + ".") })
	case kind == '[' && isWithin(j.array, name):
		return j.eachObject(func() error { return j.within(func() error { return j.member(name + ".") }) })
	case kind != '[' || j.array != "" && !strings.EqualFold(name, j.array):
		return j.decoder.SkipValue()
	}
	return j.eachObject(j.emitValue)
}

// eachObject reads an array, and calls read for each object in it.
func (j *jsonFile) eachObject(read func() error) error {
	return j.within(func() error {
		if j.decoder.PeekKind() == '{' {
			return read()
		}
		return j.decoder.SkipValue()
	})
}

// emitValue emits the next JSON value as a record.
func (j *jsonFile) emitValue() error {
	value, err := j.decoder.ReadValue()
	if err != nil {
		return err
	}
	j.countLinesTo(j.decoder.InputOffset() - int64(len(value)))
	line := j.line
	j.countLinesTo(j.decoder.InputOffset())
	switch {
	case j.shape == jsonTable && value[0] == '{':
		return j.emitTable(line, value)
	case j.array != "":
		value = object(member{j.array, value})
	}
	return j.emit(line, record.Record{Value: j.asRecord(value)})
}
