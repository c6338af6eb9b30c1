package schema

import (
	"errors"
	"fmt"

	"github.com/streamd/streamd/ingest/internal/record"
)

// Format is a schema's language, as registries name it.
type Format string

// These are the formats that can be decoded.
const (
	Avro     Format = "AVRO"
	Protobuf Format = "PROTOBUF"
	JSON     Format = "JSON"
)

// Source is the text of a schema.
type Source struct {
	Name string // Name is what other schemas refer to it by.
	Text string
}

// Schema is a compiled schema. It is safe for concurrent use.
type Schema struct {
	// malformed is the reason for rejecting a value that does not fit.
	malformed record.Reason
	write     func(d *Decoder, value []byte)
}

// Compile parses a schema. Each reference must come after those that it refers to.
func Compile(format Format, text string, references []Source) (s *Schema, err error) {
	defer func() { // A fault in a library's parser must not end the process.
		if fault := recover(); fault != nil {
			s, err = nil, fmt.Errorf("its parser failed: %v", fault)
		}
	}()
	switch format {
	case Avro:
		return compileAvro(text, references)
	case Protobuf:
		return compileProtobuf(text, references)
	case JSON:
		return compileJSON(text), nil
	}
	return nil, fmt.Errorf("its type is %q, and only Avro, Protobuf and JSON Schema are read", format)
}

// maxNameBytes limits the name of a namespace or a type. The parsers copy it into the full name of all that lies within.
const maxNameBytes = 1024

var (
	errLongName   = fmt.Errorf("it has a name of over %d bytes", maxNameBytes)
	errDeepSchema = fmt.Errorf("it is nested more than %d deep", maxDepth)
)

// These are faults that a value of any format can have.
var (
	errShort    = errors.New("the value ends too soon")
	errTooDeep  = fmt.Errorf("the value is nested more than %d deep", maxDepth)
	errTooLarge = fmt.Errorf("the value decodes to over %d MiB, or to over %d times its size", record.MaxBytes>>20, maxExpansion)
)

// Reason returns the reason for rejecting a value that Decode has failed on.
func (s *Schema) Reason(err error) record.Reason {
	switch {
	case errors.Is(err, errTooDeep):
		return record.TooDeep
	case errors.Is(err, errTooLarge):
		return record.TooLarge
	}
	return s.malformed
}
