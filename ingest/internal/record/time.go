package record

import (
	"fmt"
	"time"

	"github.com/streamd/streamd/ingest/internal/times"
)

// TimeOutcome says what came of reading a record's time field.
type TimeOutcome struct {
	Read  bool // Read is set once the field has been looked for.
	Fault times.Fault
	Value string // Value is the start of the field's text, if there is a fault.
}

// SetTime notes the result of reading the record's time field, whose text is value.
// If there is a fault, the record keeps the time that it had.
func (r *Record) SetTime(t time.Time, fault times.Fault, value []byte) {
	r.TimeOutcome = TimeOutcome{Read: true, Fault: fault}
	if fault == times.NoFault {
		r.Time = t
	} else {
		r.TimeOutcome.Value = string(value[:min(len(value), times.MaxBytes)])
	}
}

// TimeFinder finds the time field of JSON records. It is not safe for concurrent use.
type TimeFinder struct{ scanner *scanner }

// NewTimeFinder returns a finder of o.TimeField.
func NewTimeFinder(o Options) *TimeFinder { return &TimeFinder{newScanner(o)} }

// Find returns the text of a record's time field, which is empty if it has none.
// The text is valid until the next call.
func (f *TimeFinder) Find(r Record) []byte {
	value, reason := r.content()
	if reason != "" || r.Plain || !looksLikeJSON(value) || f.scanner.scan(value) != "" {
		return nil
	}
	return f.scanner.timeText()
}

// timeText returns the text of the time field that the last scan found. Null gives none.
func (s *scanner) timeText() []byte {
	switch {
	case s.time == nil || s.time[0] == 'n':
		return nil
	case s.time[0] == '"':
		return unquote(&s.unquotedTime, s.time)
	}
	return s.time
}

// readTime reads the time field of the record that was just scanned, unless its source has done so.
func (p *Parser) readTime(r *Record) {
	if p.timeField == "" || r.TimeOutcome.Read {
		return
	}
	value, result := p.scanner.timeText(), times.Result{Fault: times.Mismatch}
	if p.times != nil {
		result = p.times.Parse(value, times.Convention{})
	}
	r.SetTime(result.Time, result.Fault, value)
}

// TimeUnreadable reports whether the record that Parse last accepted lacks a readable time field.
func (p *Parser) TimeUnreadable() bool { return p.time.Fault != times.NoFault }

// ExplainTime says in a sentence why TimeUnreadable is true, or returns "" if it is not.
func (p *Parser) ExplainTime() string {
	switch p.time.Fault {
	case times.NoFault:
		return ""
	case times.Missing:
		return fmt.Sprintf("the record has no value in %q", p.timeField)
	}
	return p.time.Fault.Explain(p.time.Value)
}
