package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// jsonShape is how a file holds its JSON records.
type jsonShape int

const (
	notJSON     jsonShape = iota
	jsonLines             // one a line
	jsonValues            // in arrays, or one after another over several lines
	jsonWrapped           // in the arrays of one enclosing object
)

func (r *fileReader) jsonShape(head []byte, lines [][]byte) jsonShape {
	// Whether the head begins with sound JSON of some length, and where the first value ends.
	decoder := jsontext.NewDecoder(bytes.NewReader(head), lenient...)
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

// isWrapper says whether an object holds an array of objects and, as far as it can be seen, no wanted field.
func (r *fileReader) isWrapper(head []byte) (found bool) {
	wanted := append([]string{"tokens", "counts"}, r.parse.textFields()...)
	decoder := jsontext.NewDecoder(bytes.NewReader(head), lenient...)
	_, err := decoder.ReadToken()
	for err == nil && decoder.PeekKind() == '"' {
		name, _ := decoder.ReadToken() // an error comes again below
		key := name.String()
		if slices.ContainsFunc(wanted, func(w string) bool { return strings.EqualFold(strings.Split(w, ".")[0], key) }) {
			return false
		}
		found = found || bytes.HasPrefix(bytes.TrimLeft(head[decoder.InputOffset():], ": \t\n["), []byte("{")) && decoder.PeekKind() == '['
		err = decoder.SkipValue()
	}
	return found
}

var errLargeValue = fmt.Errorf("a JSON value is larger than %d MiB", MaxRecordBytes>>20)

// jsonFile decodes a file, counts its lines, and bounds what one value can make the decoder hold.
type jsonFile struct {
	*fileReader
	decoder  *jsontext.Decoder
	pending  []byte // read, and not yet counted
	counted  int64  // bytes
	newlines int64
}

func (j *jsonFile) Read(p []byte) (int, error) {
	if len(j.pending) > MaxRecordBytes+headBytes {
		return 0, errLargeValue
	}
	n, err := j.text.Read(p[:min(len(p), 64<<10)])
	j.pending = append(j.pending, p[:n]...)
	return n, err
}

// reach sets the line to that of an offset.
func (j *jsonFile) reach(offset int64) {
	n := min(max(0, offset-j.counted), int64(len(j.pending)))
	j.newlines += int64(bytes.Count(j.pending[:n], []byte("\n")))
	j.pending, j.counted, j.line = j.pending[n:], j.counted+n, j.newlines+1
}

func (r *fileReader) readJSONValues(shape jsonShape) error {
	j := &jsonFile{fileReader: r, newlines: r.line}
	j.decoder = jsontext.NewDecoder(j, lenient...)
	for {
		var err error
		switch kind := j.decoder.PeekKind(); {
		case kind == '[':
			err = j.within(j.record)
		case kind == '{' && shape == jsonWrapped:
			err = j.within(j.member)
		default:
			err = j.record()
		}
		var syntax *jsontext.SyntacticError
		switch {
		case err == nil:
			continue
		case errors.As(err, &syntax):
			if j.reach(syntax.ByteOffset); j.decoder.StackDepth() == 0 && len(bytes.Trim(j.pending, "`\x1a\x00 \n")) == 0 && len(j.pending) > 0 {
				return nil // a closing code fence, or padding
			}
			return fmt.Errorf("the JSON is broken: %w", syntax.Err)
		case errors.Is(err, io.EOF):
			return nil
		}
		return err
	}
}

// within reads an array or an object, by calling each until its end.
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

func (j *jsonFile) member() error {
	if _, err := j.decoder.ReadToken(); err != nil {
		return err
	}
	if j.decoder.PeekKind() != '[' {
		return j.decoder.SkipValue()
	}
	return j.within(func() error {
		if j.decoder.PeekKind() == '{' {
			return j.record()
		}
		return j.decoder.SkipValue()
	})
}

func (j *jsonFile) record() error {
	value, err := j.decoder.ReadValue()
	if err != nil {
		return err
	}
	j.reach(j.decoder.InputOffset() - int64(len(value)))
	record := Record{Value: value, Offset: j.line}
	j.reach(j.decoder.InputOffset())
	return j.emit(record)
}
