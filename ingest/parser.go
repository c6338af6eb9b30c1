package ingest

import (
	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/online"
)

// ParseOptions says where a record's words are.
type ParseOptions struct {
	// TextFields are the JSON fields or table columns that hold text. The default
	// is "text". A dot steps into an object. Letter case does not matter.
	TextFields []string
	// TimeField, if set, holds the record's time: RFC 3339, a date, or Unix seconds or milliseconds.
	TimeField string
	// StopWords are dropped from text, in addition to the built-in stop words of the major languages.
	StopWords []string
}

// Parser turns records into documents. It is not safe for concurrent use.
type Parser struct {
	parser *record.Parser
}

// NewParser returns a parser.
func NewParser(o ParseOptions) *Parser {
	return &Parser{record.NewParser(record.Options(o))}
}

// Parse sets doc to a record's words, or says why the record cannot be used.
func (p *Parser) Parse(doc *online.Document, r *Record) Reason {
	return Reason(p.parser.Parse(doc, r.content()))
}

// Explain says in a sentence what is wrong with a record that Parse rejects.
// It is slower than Parse, and quotes whatever it takes from the record.
func (p *Parser) Explain(r *Record) string { return p.parser.Explain(r.content()) }
