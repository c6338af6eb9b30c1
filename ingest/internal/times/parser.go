package times

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"
)

// MaxBytes is the length of the longest value that is read. A higher limit would
// admit longer zone names in JavaScript's dates, and spend longer on other text.
const MaxBytes = 128

// Order is the order of the parts of a date such as 03/04/2021.
type Order uint8

// These are the orders.
const (
	UnknownOrder Order = iota
	DayFirst
	MonthFirst
	YearFirst
)

// Result is what a value says.
type Result struct {
	Time  time.Time // Time is zero if there is a fault.
	Fault Fault
	// Order is set if the value is a date only with its day first, or only with its month first.
	Order Order
	// Number says how a bare number was understood, unless it was plainly a Unix time.
	Number NumberKind
}

// Convention settles what a value leaves open. The zero value settles nothing.
type Convention struct {
	Order Order
	// UnixOnly is set if no number is a year, a date or a serial day.
	UnixOnly bool
}

// Parser reads times in one format and zone. It is not safe for concurrent use.
type Parser struct {
	order  Order
	unit   time.Duration // This is the unit of every number, or zero to go by its size.
	layout string
	zone   *time.Location
	named  map[string]*time.Location // This caches the zones that values name, with nil for an unknown name.
}

var (
	orders = map[string]Order{"": UnknownOrder, "auto": UnknownOrder, "day-first": DayFirst, "month-first": MonthFirst, "year-first": YearFirst}
	units  = map[string]time.Duration{
		"unix": time.Second, "%s": time.Second, "unix-ms": time.Millisecond, "unix-us": time.Microsecond, "unix-ns": time.Nanosecond, "serial": day,
	}
)

// NewParser returns a parser. The zone is that of times which give none. An
// empty format is "auto", and an empty zone is UTC.
func NewParser(format, zone string) (*Parser, error) {
	location, err := loadZone(zone)
	if err != nil {
		return nil, err
	}
	p := &Parser{zone: location, named: map[string]*time.Location{}}
	var isOrder bool
	p.order, isOrder = orders[format]
	p.unit = units[format]
	if isOrder || p.unit != 0 {
		return p, nil
	}
	p.layout = shorthands.Replace(format)
	switch {
	case strings.Contains(p.layout, "%"):
		return p, checkStrftime(p.layout)
	case strings.Contains(format, "06"):
		return p, checkGoLayout(format)
	}
	return nil, errors.New("want auto, day-first, month-first, year-first, unix, unix-ms, unix-us, unix-ns, serial, or a layout with a year, such as %d.%m.%Y %H:%M or 02.01.2006 15:04")
}

// Zone returns the zone of times which give none.
func (p *Parser) Zone() *time.Location { return p.zone }

// Automatic reports whether the format leaves the order of day and month open.
func (p *Parser) Automatic() bool { return p.order == UnknownOrder && p.unit == 0 && p.layout == "" }

// Parse reads a value. The parser's format takes precedence over the convention.
// It does not allocate for a number, or for a date in ASCII with a numeric offset or none.
func (p *Parser) Parse(value []byte, c Convention) Result {
	if p.order != UnknownOrder {
		c.Order = p.order
	}
	r := p.parse(bytes.TrimSpace(value), c)
	if r.Fault == NoFault && (r.Time.IsZero() || r.Time.Unix() < minUnix || r.Time.Unix() > maxUnix) {
		r.Fault = Unreadable
	}
	if r.Fault != NoFault {
		r.Time = time.Time{}
	}
	return r
}

// These are the first and the last second of the years that RFC 3339 can write.
const minUnix, maxUnix = -62135596800, 253402300799

func (p *Parser) parse(value []byte, c Convention) Result {
	switch {
	case len(value) == 0:
		return Result{Fault: Missing}
	case len(value) > MaxBytes:
		return Result{Fault: Unreadable}
	case p.layout != "":
		return p.parseLayout(value)
	}
	value, unit := unwrap(value)
	if unit == 0 {
		unit = p.unit
	}
	n, isNumber := scanNumber(value)
	switch {
	case isNumber && unit != 0:
		return p.count(n, unit)
	case isNumber:
		return p.guessNumber(n, c)
	case unit != 0:
		return Result{Fault: Mismatch}
	}
	return p.parseWritten(value, c.Order)
}

// Fault says why a value gives no time.
type Fault uint8

// These are the faults.
const (
	NoFault       Fault = iota
	Missing             // There is no value.
	Unreadable          // The value is in no known form, or is not in the calendar.
	Mismatch            // The value does not have the format that was set.
	AmbiguousDay        // The day and the month can be swapped.
	AmbiguousYear       // A year of two digits can be the first part or the last.
	UnknownZone         // The zone's name is unknown, or stands for several offsets.
	StrayNumber         // The value is a small number among years, dates or serial days.
)

// shownRunes is how much of a value an explanation quotes. More would show all
// of a long value, and make a longer line in the log.
const shownRunes = 80

// Explain says what is wrong with a value, which it quotes, and what to set.
func (f Fault) Explain(value string) string {
	return fmt.Sprintf("%.*q %s", shownRunes, value, [...]string{
		NoFault:       "is a time",
		Missing:       "is empty",
		Unreadable:    "is not a time in any known form: if it is one, give its layout with --time-format",
		Mismatch:      "does not match --time-format",
		AmbiguousDay:  "may have the day or the month first: set --time-format to day-first or month-first",
		AmbiguousYear: "may have the year first or last: set --time-format to day-first, month-first or year-first",
		UnknownZone:   "names a zone that is unknown or has several meanings: set --time-zone to a place that uses it, such as America/Chicago",
		StrayNumber:   "is not a year, a date or a serial day like the numbers before it: if they are all seconds, set --time-format to unix",
	}[f])
}
