package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/streamd/streamd/ingest/internal/record"
)

// jsonShape is how a file holds its JSON records.
type jsonShape int

const (
	notJSON     jsonShape = iota
	jsonLines             // There is one record on each line.
	jsonValues            // The records are in arrays, or follow one another over several lines.
	jsonWrapped           // The records are in the arrays of one enclosing object.
)

// readJSON reads JSON Lines, or a file of larger JSON values.
func readJSON(r *reader, h head, declared bool) (bool, error) {
	switch shape := r.jsonShape(h.text, h.lines); {
	case shape == notJSON && !declared:
		return false, nil
	case shape == notJSON || shape == jsonLines:
		return true, r.readLines(false)
	default:
		return true, r.readJSONValues(shape)
	}
}

// isObject reports whether a line, which must not be empty, is a valid JSON object.
func isObject(line []byte) bool {
	return line[0] == '{' && jsontext.Value(line).IsValid(record.Lenient...)
}

// jsonShape detects from the start of a file how it holds its records.
func (r *reader) jsonShape(head []byte, lines [][]byte) jsonShape {
	// The first value is whole if it ends within the head, and cut if it is valid
	// as far as the head goes. It is alone if the head holds nothing else.
	decoder := jsontext.NewDecoder(bytes.NewReader(head), record.Lenient...)
	err := decoder.SkipValue()
	whole, cut := err == nil, errors.Is(err, io.ErrUnexpectedEOF)
	alone := cut || whole && len(bytes.TrimSpace(head[decoder.InputOffset():])) == 0
	switch first := lines[0]; {
	case first[0] == '[' && (alone || len(first) == 1 || bytes.HasPrefix(bytes.TrimSpace(first[1:]), []byte("{"))):
		return jsonValues
	case first[0] == '{' && alone && r.isWrapper(head):
		return jsonWrapped
	case first[0] == '{' && len(lines) > 1 && !isObject(first) && (whole || len(first) == 1):
		return jsonValues
	case slices.ContainsFunc(lines, isObject), first[0] == '{' && cut, bytes.HasPrefix(first, []byte(`{"`)):
		return jsonLines
	}
	return notJSON
}

// isWrapper reports whether the object at the start of head only encloses the
// records: it holds an array of objects, and the head shows no wanted field in it.
func (r *reader) isWrapper(head []byte) (found bool) {
	wanted := append([]string{"tokens", "counts"}, r.parse.TextFieldsOrDefault()...)
	decoder := jsontext.NewDecoder(bytes.NewReader(head), record.Lenient...)
	_, err := decoder.ReadToken()
	for err == nil && decoder.PeekKind() == '"' {
		name, _ := decoder.ReadToken() // SkipValue returns any error again.
		key := name.String()
		if slices.ContainsFunc(wanted, func(w string) bool { return strings.EqualFold(strings.Split(w, ".")[0], key) }) {
			return false
		}
		found = found || bytes.HasPrefix(bytes.TrimLeft(head[decoder.InputOffset():], ": \t\n["), []byte("{")) && decoder.PeekKind() == '['
		err = decoder.SkipValue()
	}
	return found
}

var errLargeValue = fmt.Errorf("a JSON value is larger than %d MiB", record.MaxBytes>>20)

// jsonFile stands between a file and its JSON decoder. It counts the lines, and
// limits how much memory one value can make the decoder take.
type jsonFile struct {
	*reader
	decoder  *jsontext.Decoder
	pending  []byte // The decoder has been given these bytes, but their lines are not yet counted.
	counted  int64  // This many bytes come before pending.
	newlines int64  // This many line feeds come before pending.
}

func (j *jsonFile) Read(p []byte) (int, error) {
	if len(j.pending) > record.MaxBytes+headBytes {
		return 0, errLargeValue
	}
	n, err := j.text.Read(p[:min(len(p), bufferBytes)])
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

// readJSONValues emits the records of a file whose shape is jsonValues or jsonWrapped.
func (r *reader) readJSONValues(shape jsonShape) error {
	j := &jsonFile{reader: r, newlines: r.line}
	j.decoder = jsontext.NewDecoder(j, record.Lenient...)
	for {
		var err error
		switch kind := j.decoder.PeekKind(); {
		case kind == '[':
			err = j.within(j.emitValue)
		case kind == '{' && shape == jsonWrapped:
			err = j.within(j.member)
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

// member reads one member of an enclosing object. If its value is an array, the
// objects in that are records.
func (j *jsonFile) member() error {
	if _, err := j.decoder.ReadToken(); err != nil {
		return err
	}
	if j.decoder.PeekKind() != '[' {
		return j.decoder.SkipValue()
	}
	return j.within(func() error {
		if j.decoder.PeekKind() == '{' {
			return j.emitValue()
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
	return j.emit(line, record.Record{Value: value})
}
