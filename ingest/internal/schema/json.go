package schema

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/streamd/streamd/ingest/internal/record"
)

// jsonSchema is the part of a JSON Schema in which Kafka Connect names its logical types.
type jsonSchema struct {
	Title      string                 `json:"title"`
	Properties map[string]*jsonSchema `json:"properties"`
	Items      *jsonSchema            `json:"items"`
	OneOf      []*jsonSchema          `json:"oneOf"`
	AnyOf      []*jsonSchema          `json:"anyOf"`
}

// jsonTimes says where the times of a JSON value are. The elements of an array count as the array.
type jsonTimes struct {
	time    *timeType
	members map[string]*jsonTimes
}

// compileJSON returns a schema that passes values on without validating them. It only rewrites
// the integers that the schema names as times, since a number of days does not look like one.
func compileJSON(text string) *Schema {
	var (
		parsed jsonSchema
		times  jsonTimes
	)
	// Kafka Connect writes no schema that fails to parse here, so such a one names no times.
	if json.Unmarshal([]byte(text), &parsed) != nil || !times.add(&parsed) {
		return &Schema{malformed: record.BadJSON, write: func(d *Decoder, value []byte) { d.out = append(d.out, value...) }}
	}
	return &Schema{malformed: record.BadJSON, write: func(d *Decoder, value []byte) {
		in := jsontext.NewDecoder(bytes.NewBuffer(value), record.Lenient...)
		d.json(in, &times)
		if _, err := in.ReadToken(); !errors.Is(err, io.EOF) {
			d.fail(errors.New("more follows the first value"))
		}
	}}
}

// add notes the times that a schema names, and reports whether t now has any.
func (t *jsonTimes) add(s *jsonSchema) bool {
	if s == nil {
		return false
	}
	if connectName.MatchString(s.Title) {
		t.time = timeTypes[s.Title]
	}
	for _, alternative := range slices.Concat(s.OneOf, s.AnyOf, []*jsonSchema{s.Items}) {
		t.add(alternative)
	}
	for name, property := range s.Properties {
		if member := new(jsonTimes); member.add(property) {
			if t.members == nil {
				t.members = map[string]*jsonTimes{}
			}
			t.members[name] = member
		}
	}
	return t.time != nil || len(t.members) > 0
}

// json copies one value, with its times written out.
func (d *Decoder) json(in *jsontext.Decoder, times *jsonTimes) {
	kind := in.PeekKind()
	if times != nil && (kind == '{' || kind == '[') {
		d.jsonMembers(in, times)
		return
	}
	value, err := in.ReadValue()
	d.fail(err)
	if times != nil && times.time != nil {
		if n, err := strconv.ParseInt(string(value), 10, 64); err == nil {
			d.count(n, times.time)
			return
		}
	}
	d.out = append(d.out, value...)
}

func (d *Decoder) jsonMembers(in *jsontext.Decoder, times *jsonTimes) {
	opening, err := in.ReadToken()
	d.fail(err)
	bracket, closing := byte(opening.Kind()), byte(']')
	if bracket == '{' {
		closing = '}'
	}
	d.open(bracket)
	for d.ok() && byte(in.PeekKind()) != closing {
		within := times
		if bracket == '{' {
			name, err := in.ReadValue()
			d.fail(err)
			within = times.members[string(bytes.Trim(name, `"`))]
			d.out = append(append(d.out, name...), ':')
		}
		d.json(in, within)
		d.comma()
	}
	_, err = in.ReadToken()
	d.fail(err)
	d.close(closing)
}
