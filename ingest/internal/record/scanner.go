package record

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

// listedFields is how many field names an explanation lists. More make a longer line in the log.
const listedFields = 20

var errTooDeep = errors.New("the value is nested too deep")

// scanner finds the wanted fields of a JSON record in one pass.
type scanner struct {
	wanted     string // This is the setting that textFields comes from.
	textFields [][]byte
	timeField  []byte
	idField    []byte
	sawText    func(name []byte) // If this is set, it is told of each text field that is found.

	// These are the results of the last scan. The values are parts of its input.
	input                    []byte
	texts                    [][]byte
	tokens, counts, time, id []byte
	err                      error

	buffer  bytes.Buffer
	decoder jsontext.Decoder
	path    []byte // This is the dotted name of the value that is being read.

	depthChecked bool

	unquotedTime []byte // This is scratch space for a time that has escapes.
}

func newScanner(o Options) *scanner {
	s := &scanner{wanted: strings.Join(o.TextFieldsOrDefault(), ","), timeField: []byte(o.TimeField), idField: []byte(o.IDField)}
	for _, field := range o.TextNames() {
		s.textFields = append(s.textFields, []byte(field))
	}
	return s
}

// open points the decoder at the start of a value.
func (s *scanner) open(value []byte) {
	s.buffer = *bytes.NewBuffer(value)
	s.decoder.Reset(&s.buffer, Lenient...)
	s.path = s.path[:0]
}

// scan checks that a value is valid JSON, and notes where its wanted fields are.
// It reads NaN and the infinities as null.
func (s *scanner) scan(value []byte) Reason {
	reason := s.scanStrictly(value)
	if reason == BadJSON {
		if mended := WithoutNaN(value); !bytes.Equal(mended, value) {
			return s.scanStrictly(mended)
		}
	}
	return reason
}

func (s *scanner) scanStrictly(value []byte) Reason {
	s.input, s.texts = value, s.texts[:0]
	s.tokens, s.counts, s.time, s.id = nil, nil, nil, nil
	s.open(value)
	s.depthChecked = false
	s.err = s.walk()
	if s.err == nil {
		if _, err := s.decoder.ReadToken(); !errors.Is(err, io.EOF) {
			s.err = errors.New("more follows the first value")
		}
	}
	switch {
	case s.err == nil:
		return ""
	case tooDeep(value):
		return TooDeep
	}
	return BadJSON
}

// walk reads the value at s.path, and steps into it if a wanted field lies within.
func (s *scanner) walk() error {
	kind := s.decoder.PeekKind()
	// Most records are flat, and are spared the passes that measure the depth.
	if !s.depthChecked && (kind == '[' || kind == '{' && s.decoder.StackDepth() > 0) {
		s.depthChecked = true
		if tooDeep(s.input) {
			return errTooDeep
		}
	}
	if (kind == '{' || kind == '[' && len(s.path) > 0) && s.containsWanted() {
		return s.members(s.walk)
	}
	raw, err := s.decoder.ReadValue()
	if err != nil {
		return err
	}
	end := int(s.decoder.InputOffset())
	value := s.input[end-len(raw) : end]
	// The id may be one of the other fields too. At the very end of the input, it may have been cut short.
	if len(s.idField) > 0 && end < len(s.input) && bytes.EqualFold(s.path, s.idField) {
		s.id = value
	}
	switch {
	case len(s.path) == 0:
		if kind == '"' {
			s.texts = append(s.texts, value)
		}
	case slices.ContainsFunc(s.textFields, func(f []byte) bool { return bytes.EqualFold(f, s.path) }):
		s.texts = append(s.texts, value)
		if s.sawText != nil {
			s.sawText(s.path)
		}
	case bytes.EqualFold(s.path, s.timeField):
		s.time = value
	case bytes.EqualFold(s.path, []byte("tokens")):
		s.tokens = value
	case bytes.EqualFold(s.path, []byte("counts")):
		s.counts = value
	}
	return nil
}

// members reads an object or an array, and calls visit to read each value in it.
// The elements of an array have the same path as the array.
func (s *scanner) members(visit func() error) error {
	opening, err := s.decoder.ReadToken()
	if err != nil {
		return err
	}
	named, base := opening.Kind() == '{', len(s.path)
	for kind := s.decoder.PeekKind(); kind != '}' && kind != ']'; kind = s.decoder.PeekKind() {
		if named {
			name, err := s.decoder.ReadValue()
			if err != nil {
				return err
			}
			if base > 0 {
				s.path = append(s.path, '.')
			}
			s.path = append(s.path, bytes.TrimSpace(unquote(new([]byte), name))...)
		}
		if err := visit(); err != nil {
			return err
		}
		s.path = s.path[:base]
	}
	_, err = s.decoder.ReadToken()
	return err
}

// containsWanted reports whether a wanted field may lie within the value at s.path.
func (s *scanner) containsWanted() bool {
	n := len(s.path)
	within := func(f []byte) bool { return len(f) > n && f[n] == '.' && bytes.EqualFold(f[:n], s.path) }
	return n == 0 || within(s.timeField) || within(s.idField) || slices.ContainsFunc(s.textFields, within)
}

// explainNoText says that the last record scanned has no text, and lists the
// fields that it does have. Those that hold strings come first.
func (s *scanner) explainNoText() string {
	var (
		withText, others []string
		visit            func() error
	)
	visit = func() error {
		kind := s.decoder.PeekKind()
		if kind == '{' || kind == '[' && len(s.path) > 0 {
			return s.members(visit)
		}
		list := &others
		if kind == '"' {
			list = &withText
		}
		if name := ShowName(string(s.path)); len(s.path) > 0 && len(*list) < listedFields && !slices.Contains(*list, name) {
			*list = append(*list, name)
		}
		return s.decoder.SkipValue()
	}
	s.open(s.input)
	if visit() != nil || s.input[0] != '{' {
		return "the record is JSON, but not an object or a string"
	}
	wanted := strconv.Quote(s.wanted)
	has := slices.Concat(withText, others)
	if len(has) == 0 {
		return fmt.Sprintf("the record has no text in %s, and no other field", wanted)
	}
	return fmt.Sprintf("the record has no text in %s; it has %s: name the right one with --text-field",
		wanted, strings.Join(has[:min(len(has), listedFields)], ", "))
}
