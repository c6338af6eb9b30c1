package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

const (
	maxDepth     = 200 // of nested JSON
	listedFields = 20  // in an explanation
)

// lenient lets through what real producers write.
var lenient = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

// looksLikeJSON tells JSON, sound or broken, from text. Prose can begin with a
// bracket or a quotation mark, so those count only if what follows fits.
func looksLikeJSON(value []byte) bool {
	switch value[0] {
	case '{':
		return true
	case '[':
		rest := bytes.TrimSpace(value[1:])
		return len(rest) > 0 && (rest[0] == '{' || value[len(value)-1] == ']' && jsontext.Value(value).IsValid(lenient...))
	case '"':
		return value[len(value)-1] == '"' && jsontext.Value(value).IsValid(lenient...)
	}
	return false
}

// object picks the wanted fields out of a JSON record.
type object struct {
	textFields [][]byte
	timeField  []byte

	// What the last scan found: parts of its input.
	input                []byte
	texts                [][]byte
	tokens, counts, time []byte
	err                  error

	buffer  bytes.Buffer
	decoder jsontext.Decoder
	path    []byte
}

func newObject(o ParseOptions) *object {
	obj := &object{timeField: []byte(o.TimeField)}
	for _, field := range o.textFields() {
		obj.textFields = append(obj.textFields, []byte(field))
	}
	return obj
}

func (o *object) open(value []byte) {
	o.buffer = *bytes.NewBuffer(value)
	o.decoder.Reset(&o.buffer, lenient...)
	o.path = o.path[:0]
}

func (o *object) scan(value []byte) Reason {
	o.input, o.texts, o.tokens, o.counts, o.time = value, o.texts[:0], nil, nil, nil
	if tooDeep(value) {
		return TooDeep
	}
	o.open(value)
	if o.err = o.walk(); o.err == nil {
		if _, err := o.decoder.ReadToken(); !errors.Is(err, io.EOF) {
			o.err = errors.New("more follows the first value")
		}
	}
	if o.err != nil {
		return BadJSON
	}
	return ""
}

// walk reads the value at o.path, and steps into it if a wanted field lies within.
func (o *object) walk() error {
	kind := o.decoder.PeekKind()
	if (kind == '{' || kind == '[' && len(o.path) > 0) && o.leadsOn() {
		return o.members(o.walk)
	}
	raw, err := o.decoder.ReadValue()
	if err != nil {
		return err
	}
	end := int(o.decoder.InputOffset())
	value := o.input[end-len(raw) : end]
	switch {
	case len(o.path) == 0:
		if kind == '"' {
			o.texts = append(o.texts, value)
		}
	case slices.ContainsFunc(o.textFields, func(f []byte) bool { return bytes.EqualFold(f, o.path) }):
		o.texts = append(o.texts, value)
	case bytes.EqualFold(o.path, o.timeField):
		o.time = value
	case bytes.EqualFold(o.path, []byte("tokens")):
		o.tokens = value
	case bytes.EqualFold(o.path, []byte("counts")):
		o.counts = value
	}
	return nil
}

// members reads an object or an array, and has visit read each value. An array's elements have the array's path.
func (o *object) members(visit func() error) error {
	opening, err := o.decoder.ReadToken()
	if err != nil {
		return err
	}
	named, base := opening.Kind() == '{', len(o.path)
	for kind := o.decoder.PeekKind(); kind != '}' && kind != ']'; kind = o.decoder.PeekKind() {
		if named {
			name, err := o.decoder.ReadValue()
			if err != nil {
				return err
			}
			if base > 0 {
				o.path = append(o.path, '.')
			}
			o.path = append(o.path, bytes.TrimSpace(unquote(new([]byte), name))...)
		}
		if err := visit(); err != nil {
			return err
		}
		o.path = o.path[:base]
	}
	_, err = o.decoder.ReadToken()
	return err
}

func (o *object) leadsOn() bool {
	n := len(o.path)
	within := func(f []byte) bool { return len(f) > n && f[n] == '.' && bytes.EqualFold(f[:n], o.path) }
	return n == 0 || within(o.timeField) || slices.ContainsFunc(o.textFields, within)
}

// explainNoText lists the fields of the last record scanned, those that hold strings first.
func (o *object) explainNoText() string {
	var (
		withText, others []string
		visit            func() error
	)
	visit = func() error {
		kind := o.decoder.PeekKind()
		if kind == '{' || kind == '[' && len(o.path) > 0 {
			return o.members(visit)
		}
		list := &others
		if kind == '"' {
			list = &withText
		}
		if name := fmt.Sprintf("%.80q", o.path); len(o.path) > 0 && len(*list) < listedFields && !slices.Contains(*list, name) {
			*list = append(*list, name)
		}
		return o.decoder.SkipValue()
	}
	o.open(o.input)
	if visit() != nil || o.input[0] != '{' {
		return "the record is JSON, but not an object or a string"
	}
	wanted, has := strconv.Quote(string(bytes.Join(o.textFields, []byte(",")))), slices.Concat(withText, others)
	if len(has) == 0 {
		return fmt.Sprintf("the record has no text in %s, and no other field", wanted)
	}
	return fmt.Sprintf("the record has no text in %s; it has %s: name the right one with --text-field",
		wanted, strings.Join(has[:min(len(has), listedFields)], ", "))
}

func tooDeep(value []byte) bool {
	if bytes.Count(value, []byte("{"))+bytes.Count(value, []byte("[")) <= maxDepth {
		return false
	}
	depth, quoted := 0, false
	for i := 0; i < len(value) && depth <= maxDepth; i++ {
		switch c := value[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
	return depth > maxDepth
}

// unquote returns the text of a valid JSON string, in scratch if it has escapes.
func unquote(scratch *[]byte, quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	// The library goes byte by byte, so it gets only what has a \u.
	out, rest := (*scratch)[:0], quoted[1:len(quoted)-1]
	for {
		at := bytes.IndexByte(rest, '\\')
		if at < 0 {
			out = append(out, rest...)
			break
		}
		kind := strings.IndexByte(`"\/bfnrt`, rest[at+1])
		if kind < 0 {
			out, _ = jsontext.AppendUnquote(out[:0], quoted) // it fails only on bad UTF-8, which it replaces
			break
		}
		out, rest = append(append(out, rest[:at]...), "\"\\/\b\f\n\r\t"[kind]), rest[at+2:]
	}
	*scratch = out
	return out
}
