package times

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// directives holds the letters that may follow a percent sign in a strftime layout.
const directives = "YymdejHkIlMSfbBhaApzZ%"

// shorthands expands the directives that stand for others, and drops the flags that control padding.
var shorthands = strings.NewReplacer("%%", "%%", "%F", "%Y-%m-%d", "%T", "%H:%M:%S", "%D", "%m/%d/%y", "%R", "%H:%M", "%:z", "%z", "%-", "%")

// checkStrftime checks a layout whose shorthands have been expanded.
func checkStrftime(layout string) error {
	hasYear := false
	for rest := layout; strings.Contains(rest, "%"); rest = rest[1:] {
		_, rest, _ = strings.Cut(rest, "%")
		if rest == "" || !strings.Contains(directives, rest[:1]) {
			return fmt.Errorf("want one of the letters %sFTDR after each %%", strings.TrimSuffix(directives, "%"))
		}
		hasYear = hasYear || rest[0]|0x20 == 'y'
	}
	if !hasYear {
		return errors.New("want a layout with a year, %Y or %y")
	}
	return nil
}

// checkGoLayout refuses an example of a date that is not Go's reference time.
func checkGoLayout(layout string) error {
	probe := time.Date(2021, time.November, 23, 0, 0, 0, 0, time.UTC)
	if t, err := time.Parse(layout, probe.Format(layout)); err != nil || t.Year() != probe.Year() {
		return errors.New("want a layout that shows Go's reference time, such as 02.01.2006 15:04, or one such as %d.%m.%Y %H:%M")
	}
	return nil
}

// parseLayout reads a value by the parser's layout.
func (p *Parser) parseLayout(value []byte) Result {
	match := matchGoLayout
	if strings.Contains(p.layout, "%") {
		match = matchStrftime
	}
	f, ok := match(p.layout, value)
	if !ok {
		return Result{Fault: Mismatch}
	}
	if !f.hasOffset && lookUp([]byte(f.zoneName)).kind == utcWord {
		f.hasOffset = true
	}
	r := p.instant(&f)
	if r.Fault == Unreadable {
		r.Fault = Mismatch
	}
	return r
}

// matchGoLayout leaves the zone to the caller, because package time takes an abbreviation that it does not know for UTC.
func matchGoLayout(layout string, value []byte) (fields, bool) {
	t, err := time.ParseInLocation(layout, string(value), time.UTC)
	f := fields{year: t.Year(), month: int(t.Month()), day: t.Day(), hour: t.Hour(), minute: t.Minute(), second: t.Second(), nanosecond: t.Nanosecond()}
	name, offset := t.Zone()
	switch {
	case strings.Contains(layout, "-07") || strings.Contains(layout, "Z07"):
		f.hasOffset, f.offset = true, offset
	case strings.Contains(layout, "MST"):
		f.zoneName = name
	}
	return f, err == nil
}

// matchStrftime reads a value as strptime does. Leading zeros are optional, and a space matches any number of spaces.
func matchStrftime(layout string, value []byte) (fields, bool) {
	f, c := fields{month: 1, day: 1}, cursor{value}
	yearDay := -1
	for i := 0; i < len(layout); i++ {
		ok := true
		switch layout[i] {
		case ' ':
			for c.skip(" ") {
			}
		case '%':
			i++
			ok = f.directive(layout[i], &c, &yearDay)
		default:
			ok = c.skip(layout[i : i+1])
		}
		if !ok {
			return f, false
		}
	}
	ok := len(c.rest) == 0 && (yearDay < 0 || f.setYearDay(yearDay))
	return f, ok
}

// directive reads what one strftime directive stands for, and reports whether it was there.
func (f *fields) directive(letter byte, c *cursor, yearDay *int) (ok bool) {
	number := func(into *int, least, most int) bool {
		c.skip(" ")
		digits := c.digits(most)
		*into = toInt(digits)
		return len(digits) >= least
	}
	switch letter {
	case 'Y':
		ok = number(&f.year, 4, 4)
	case 'y':
		ok = number(&f.year, 2, 2)
		f.year = fullYear(f.year)
	case 'm':
		ok = number(&f.month, 1, 2)
	case 'd', 'e':
		ok = number(&f.day, 1, 2)
	case 'j':
		ok = number(yearDay, 1, 3)
	case 'H', 'k', 'I', 'l':
		ok = number(&f.hour, 1, 2)
	case 'M':
		ok = number(&f.minute, 1, 2)
	case 'S':
		ok = number(&f.second, 1, 2)
	case 'f':
		ok = isDigit(c.peek(0))
		f.nanosecond = c.fraction()
	case 'b', 'B', 'h':
		f.month = lookUp(c.letters()).month
		ok = f.month != 0
	case 'a', 'A':
		ok = len(c.letters()) > 0
	case 'p':
		f.meridiem = map[wordKind]meridiem{amWord: beforeNoon, pmWord: afterNoon}[lookUp(c.letters()).kind]
		ok = f.meridiem != noMeridiem
	case 'z':
		f.hasOffset, ok = true, c.skip("Z")
		if !ok {
			f.offset, ok = c.offset()
		}
	case 'Z':
		f.zoneName = string(c.place())
		ok = f.zoneName != ""
	case '%':
		ok = c.skip("%")
	}
	return ok
}
