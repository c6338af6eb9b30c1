package record

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/streamd/streamd/ingest/internal/text"
	"github.com/streamd/streamd/ingest/internal/times"
	"github.com/streamd/streamd/online"
)

// shownErrorRunes is how much of the JSON decoder's error an explanation quotes.
// The error can hold a part of the record, which must not flood the log.
const shownErrorRunes = 200

// minWords is the fewest words of a usable record, stop words included. At least one must be no stop word.
const minWords = 2

// Options says where a record's words are. Package ingest converts its
// ParseOptions to this type, and documents the fields.
type Options struct {
	TextFields []string
	TimeField  string
	StopWords  []string
	TimeFormat string
	TimeZone   string
	IDField    string
	Examples   online.Examples
	KeepWords  []string
}

// TextFieldsOrDefault returns the names of the fields that hold text.
func (o Options) TextFieldsOrDefault() []string {
	if len(o.TextFields) == 0 {
		return []string{"text"}
	}
	return o.TextFields
}

// Parser turns records into documents. It is not safe for concurrent use.
type Parser struct {
	tokeniser *text.Tokeniser
	scanner   *scanner
	unquoted  []byte // This is scratch space for JSON strings that have escapes.

	withoutTokens []byte // This is scratch space for readPlainTokens.
	unescaped     []byte // This is scratch space for unescape.

	hadStopWords bool // This belongs to the last record, and is kept up only while that has too few words.

	wantsExcerpt bool
	excerpt      text.Excerpt // This belongs to the last record.

	timeField string
	times     *times.Parser // This is nil if the format or the zone is not valid.
	time      TimeOutcome   // This belongs to the last record.
}

// NewParser returns a parser.
func NewParser(o Options) *Parser {
	p := &Parser{tokeniser: text.New(o.StopWords, o.KeepWords), scanner: newScanner(o), timeField: o.TimeField, wantsExcerpt: o.Examples == online.ExamplesText}
	if parser, err := times.NewParser(o.TimeFormat, o.TimeZone); err == nil {
		p.times = parser
	}
	return p
}

// Parse sets doc to a record's words, or says why the record cannot be used.
func (p *Parser) Parse(doc *online.Document, r Record) Reason {
	doc.Reset()
	doc.Time, p.time, p.scanner.time, p.scanner.id = r.Time, TimeOutcome{}, nil, nil
	p.excerpt = text.Excerpt{Bytes: p.excerpt.Bytes[:0]}
	p.hadStopWords = false
	reason := p.read(doc, r)
	if len(p.scanner.idField) > 0 {
		p.readID(doc, r, reason)
	}
	if reason != "" {
		return reason
	}
	if doc.Len() < minWords && (doc.Len() == 0 || !p.hadStopWords) {
		return TooShort
	}
	if p.wantsExcerpt {
		p.setExcerpt(doc)
	}
	p.readTime(&r)
	doc.Time, p.time = r.Time, r.TimeOutcome
	return ""
}

var byteOrderMark = []byte("\ufeff")

// content returns a record's text or JSON without what surrounds it, or the reason why it has none.
func (r Record) content() ([]byte, Reason) {
	switch {
	case r.Defect != "":
		return nil, r.Defect
	case r.Value == nil:
		return nil, Tombstone
	case len(r.Value) > MaxBytes:
		return nil, TooLarge
	}
	value := r.Value
	if text := bytes.TrimRight(value, "\x00"); len(text) < len(value) && !hasControl(text) {
		value = text // The zeros end a C string, or pad a field of fixed width.
	}
	if unwrapped, reason := unwrap(value); reason == "" {
		value = unwrapped
	} else if !r.Plain || !isMostlyText(value) {
		return nil, reason
	}
	value = bytes.TrimSpace(bytes.TrimPrefix(value, byteOrderMark))
	if len(value) == 0 {
		return nil, Empty
	}
	return value, ""
}

// read adds a record's words to doc, however few they are.
func (p *Parser) read(doc *online.Document, r Record) Reason {
	value, reason := r.content()
	if reason != "" {
		return reason
	}
	if !r.Plain && looksLikeJSON(value) {
		return p.readJSON(doc, value)
	}
	p.split(doc, value)
	return ""
}

// split adds a piece of text to doc's words, and to the excerpt.
func (p *Parser) split(doc *online.Document, text []byte) {
	p.tokeniser.Split(doc, unescape(&p.unescaped, text))
	p.hadStopWords = p.hadStopWords || doc.Len() < minWords && p.tokeniser.HadStopWords()
	if p.wantsExcerpt {
		p.excerpt.AddLast(p.tokeniser)
	}
}

// setExcerpt gives doc the beginning of its text. A record of tokens or counts has only its words to show.
func (p *Parser) setExcerpt(doc *online.Document) {
	if !doc.Prose {
		for word := range doc.All {
			p.excerpt.Add(word)
		}
	}
	doc.Excerpt = append(doc.Excerpt, p.excerpt.Bytes...)
}

// Explain says in a sentence what is wrong with a record that Parse rejects.
// It is slower than Parse, and quotes whatever it takes from the record.
func (p *Parser) Explain(r Record) string {
	switch p.Parse(new(online.Document), r) {
	case Tombstone:
		return "the record has no value"
	case Empty:
		return "the record has no text"
	case TooShort:
		return "the record is a single word, or has none but stop words, numbers and addresses"
	case TooLarge:
		return fmt.Sprintf("the record is larger than %d MiB", MaxBytes>>20)
	case TooDeep:
		return fmt.Sprintf("the JSON is nested more than %d deep", maxDepth)
	case BadJSON:
		return fmt.Sprintf("the record begins like JSON, but is not: %.*q", shownErrorRunes, p.scanner.err)
	case NoText:
		return p.scanner.explainNoText()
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
		return fmt.Sprintf("the value is %s; send text or JSON in UTF-8", cmp.Or(BinaryFormat(r.Value), "binary data"))
	}
	return ""
}
