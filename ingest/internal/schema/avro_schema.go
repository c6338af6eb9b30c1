package schema

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/hamba/avro/v2"

	"github.com/streamd/streamd/ingest/internal/record"
)

// uuidBytes is the size of a UUID that is stored as a fixed type.
const uuidBytes = 16

var primitiveSizes = map[avro.Type]int64{avro.Boolean: 1, avro.Float: 4, avro.Double: 8}

// avroType holds what is needed to read values of one Avro type. Named types may form cycles.
type avroType struct {
	kind     avro.Type
	fields   []avroField // of a record
	branches []*avroType // of a union
	element  *avroType   // of an array or a map
	symbols  []string    // of an enum, as JSON
	size     int64       // in bytes, of a type whose values all have the same

	time    *timeType
	decimal *avro.DecimalLogicalSchema
	uuid    bool
}

type avroField struct {
	name, folded string
	key          string // This is the name as JSON, with its colon.
	typ          *avroType
}

// allowAnyName makes the library accept the names that Java's does, such as a namespace with a dash.
var allowAnyName = sync.OnceFunc(func() { avro.SkipNameValidation = true })

func compileAvro(text string, references []Source) (*Schema, error) {
	allowAnyName()
	names := new(avro.SchemaCache)
	for _, r := range references {
		if _, err := parseAvro(r.Text, names); err != nil {
			return nil, fmt.Errorf("its reference %q: %w", r.Name, err)
		}
	}
	parsed, err := parseAvro(text, names)
	if err != nil {
		return nil, err
	}
	root := avroTypes{}.of(parsed)
	return &Schema{malformed: record.BadAvro, write: func(d *Decoder, value []byte) { d.avroValue(root, value) }}, nil
}

// unusedAttributes play no part in reading a value by its writer's schema. The library would check
// them, and registries hold schemas that fail the check, such as a default of a union's second type.
var unusedAttributes = []string{"default", "aliases", "doc", "order"}

// parseAvro parses a schema without its unused attributes, and adds its named types to names.
func parseAvro(text string, names *avro.SchemaCache) (avro.Schema, error) {
	var kept bytes.Buffer
	in, out := jsontext.NewDecoder(strings.NewReader(text), record.Lenient...), jsontext.NewEncoder(&kept, record.Lenient...)
	var attribute string // This is the last one that was named, in lower case, since the library ignores case.
	for {
		token, err := in.ReadToken()
		within, tokens := in.StackIndex(in.StackDepth())
		isKey := err == nil && within == '{' && tokens%2 == 1
		if isKey {
			attribute = strings.ToLower(strings.ToUpper(token.String()))
		}
		switch {
		case errors.Is(err, io.EOF):
			return avro.ParseBytesWithCache(kept.Bytes(), "", names)
		case err != nil:
		case in.StackDepth() > maxDepth:
			err = errDeepSchema
		case isKey && slices.Contains(unusedAttributes, attribute):
			err = in.SkipValue()
		case (attribute == "name" || attribute == "namespace") && len(token.String()) > maxNameBytes:
			err = errLongName
		default:
			err = out.WriteToken(token)
		}
		if err != nil {
			return nil, err
		}
	}
}

// avroTypes holds the types that have been converted from the library's form.
type avroTypes map[avro.Schema]*avroType

func (done avroTypes) of(s avro.Schema) *avroType {
	if ref, ok := s.(*avro.RefSchema); ok {
		s = ref.Schema()
	}
	if t := done[s]; t != nil {
		return t
	}
	t := &avroType{kind: s.Type(), size: primitiveSizes[s.Type()]}
	done[s] = t
	switch s := s.(type) {
	case *avro.RecordSchema:
		for _, f := range s.Fields() {
			t.fields = append(t.fields, avroField{f.Name(), foldName(f.Name()), string(record.Quote([]byte(f.Name()))) + ":", done.of(f.Type())})
		}
	case *avro.UnionSchema:
		for _, branch := range s.Types() {
			t.branches = append(t.branches, done.of(branch))
		}
	case *avro.ArraySchema:
		t.element = done.of(s.Items())
	case *avro.MapSchema:
		t.element = done.of(s.Values())
	case *avro.EnumSchema:
		for _, symbol := range s.Symbols() {
			t.symbols = append(t.symbols, string(record.Quote([]byte(symbol))))
		}
	case *avro.FixedSchema:
		t.size = int64(s.Size())
		t.uuid = t.size == uuidBytes && property(s, "logicalType") == "uuid"
		t.decimal, _ = s.Logical().(*avro.DecimalLogicalSchema)
	case *avro.PrimitiveSchema:
		logical := property(s, "logicalType") // The library leaves a type that it does not know here.
		if s.Logical() != nil {
			logical = string(s.Logical().Type())
		}
		t.time = cmp.Or(timeTypes[logical], timeTypes[property(s, "connect.name")])
		t.decimal, _ = s.Logical().(*avro.DecimalLogicalSchema)
	}
	return t
}

// property returns an attribute of a schema, or "" if it is not a string.
func property(s avro.PropertySchema, name string) string {
	text, _ := s.Prop(name).(string)
	return text
}
