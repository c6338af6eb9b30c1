package ingest

import (
	"time"

	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/ingest/internal/schema"
	"github.com/streamd/streamd/ingest/internal/times"
	"github.com/streamd/streamd/online"
)

// ParseOptions says where a record's words are.
type ParseOptions struct {
	// TextFields are the JSON fields or table columns that hold text. The default
	// is "text". A dot steps into an object. Letter case does not matter.
	TextFields []string
	// TimeField, if set, holds the record's time. docs/input.md lists the forms that are read.
	TimeField string
	// StopWords are dropped from text, in addition to the built-in stop words of the major languages.
	// An entry of several words is dropped only where they stand together.
	StopWords []string
	// TimeFormat says how TimeField is written: "auto", "day-first", "month-first",
	// "year-first", "unix", "unix-ms", "unix-us", "unix-ns", "serial", or a layout in
	// the style of strftime or of package time. Empty means "auto".
	TimeFormat string
	// TimeZone is the zone of a time that gives none, as an IANA name or an offset. Empty means UTC.
	TimeZone string
	// IDField, if set, holds the record's id. One that is over 1,024 bytes long counts as missing.
	IDField string
	// Examples has documents given what [online.Options.Examples] needs: a place if they have no id, and an excerpt.
	Examples online.Examples
	// KeepWords are words of a text even if the rules would drop or split them. An entry of several words becomes one.
	KeepWords []string
}

// Check returns an error if TimeFormat or TimeZone is not valid. A parser with such options reads no time.
func (o ParseOptions) Check() error {
	_, err := times.NewParser(o.TimeFormat, o.TimeZone)
	return err
}

// Location returns the zone that TimeZone names, or UTC if it is not valid.
func (o ParseOptions) Location() *time.Location {
	p, err := times.NewParser("", o.TimeZone)
	if err != nil {
		return time.UTC
	}
	return p.Zone()
}

// Parser turns records into documents. It is not safe for concurrent use.
type Parser struct {
	parser     *record.Parser
	decoder    schema.Decoder
	fields     schema.Selection
	wantsPlace bool
}

// NewParser returns a parser.
func NewParser(o ParseOptions) *Parser {
	return &Parser{parser: record.NewParser(record.Options(o)), fields: o.selection(), wantsPlace: o.Examples != online.ExamplesOff}
}

// Parse sets doc to a record's words, or says why the record cannot be used.
// Either way, doc gets the record's id if that can be read.
func (p *Parser) Parse(doc *online.Document, r *Record) Reason {
	reason := p.read(doc, r)
	if p.wantsPlace && len(doc.ID) == 0 {
		doc.Place = append(doc.Place, r.Place()...)
	}
	return reason
}

// TimeUnreadable reports whether the last call of Parse accepted a record whose
// TimeField is missing or cannot be read. Its document has the record's own Time.
func (p *Parser) TimeUnreadable() bool { return p.parser.TimeUnreadable() }

// ExplainTime says in a sentence why a record's TimeField cannot be read, and
// quotes the value. It parses the record, and returns "" if there is no such fault.
func (p *Parser) ExplainTime(r *Record) string {
	p.Parse(new(online.Document), r)
	return p.parser.ExplainTime()
}

// Explain says in a sentence what is wrong with a record that Parse rejects.
// It is slower than Parse, and quotes whatever it takes from the record.
func (p *Parser) Explain(r *Record) string {
	if r.schemaID() != 0 {
		return p.explainSchema(r)
	}
	return p.parser.Explain(r.content())
}
