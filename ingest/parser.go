package ingest

import (
	"bytes"
	"fmt"

	"github.com/streamd/streamd/ingest/internal/text"
	"github.com/streamd/streamd/online"
)

// ParseOptions says where a record's words are.
type ParseOptions struct {
	// TextFields are the JSON fields or table columns that hold text; default
	// "text". A dot steps into an object. Letter case does not matter.
	TextFields []string
	// TimeField, if set, holds the record's time: RFC 3339, a date, or Unix seconds or milliseconds.
	TimeField string
	// StopWords are dropped from text, beside the function words of the major languages.
	StopWords []string
}

func (o ParseOptions) textFields() []string {
	if len(o.TextFields) == 0 {
		return []string{"text"}
	}
	return o.TextFields
}

// Parser turns records into documents. It is not safe for concurrent use.
type Parser struct {
	tokeniser *text.Tokeniser
	object    *object
	unquoted  []byte
}

// NewParser returns a parser.
func NewParser(o ParseOptions) *Parser {
	return &Parser{tokeniser: text.New(o.StopWords), object: newObject(o)}
}

// Parse sets doc to a record's words, or says why the record cannot be used.
func (p *Parser) Parse(doc *online.Document, r *Record) Reason {
	doc.Reset()
	doc.Time = r.Time
	if reason := p.read(doc, r); reason != "" {
		return reason
	}
	if doc.Len() < online.MinWords {
		return TooShort
	}
	return ""
}

var byteOrderMark = []byte("\ufeff")

func (p *Parser) read(doc *online.Document, r *Record) Reason {
	switch {
	case r.defect != "":
		return r.defect
	case r.Value == nil:
		return Tombstone
	case len(r.Value) > MaxRecordBytes:
		return TooLarge
	}
	value := r.Value
	if text := bytes.TrimRight(value, "\x00"); len(text) < len(value) && !hasControl(text) {
		value = text // a C string, or a padded cell
	}
	value, reason := unwrap(value)
	if reason != "" {
		return reason
	}
	value = bytes.TrimSpace(bytes.TrimPrefix(value, byteOrderMark))
	if len(value) == 0 {
		return Empty
	}
	if !r.plain && looksLikeJSON(value) {
		return p.readJSON(doc, value)
	}
	p.tokeniser.Split(doc, value)
	return ""
}

// Explain says in a sentence what is wrong with a record that Parse rejects.
// It is slower than Parse, and quotes whatever it takes from the record.
func (p *Parser) Explain(r *Record) string {
	switch p.Parse(new(online.Document), r) {
	case Tombstone:
		return "the record has no value"
	case Empty:
		return "the record has no text"
	case TooShort:
		return fmt.Sprintf("fewer than %d words are left without stop words, numbers and addresses", online.MinWords)
	case TooLarge:
		return fmt.Sprintf("the record is larger than %d MiB", MaxRecordBytes>>20)
	case TooDeep:
		return fmt.Sprintf("the JSON is nested more than %d deep", maxDepth)
	case BadJSON:
		return fmt.Sprintf("the record begins like JSON, but is not: %.200q", p.object.err)
	case NoText:
		return p.object.explainNoText()
	case BadTokens:
		return `"tokens" is not a list of strings`
	case BadCounts:
		return fmt.Sprintf(`"counts" is not an object of whole numbers from 0 to %d`, online.MaxCount)
	case BadRow:
		return "the row's cells do not match the header's; quote a cell that holds the delimiter"
	case Avro:
		return "the value looks like Avro; send text or JSON"
	case Protobuf:
		return "the value looks like Protobuf; send text or JSON"
	case Binary:
		return fmt.Sprintf("the value is %s; send text or JSON in UTF-8", binaryKind(r.Value))
	}
	return ""
}
