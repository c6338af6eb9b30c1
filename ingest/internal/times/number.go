package times

import (
	"math"
	"time"
)

const day = 24 * time.Hour

const (
	// maxUnixSeconds is the largest number that is read as seconds. A larger one
	// is read as milli-, micro- or nanoseconds. The limit admits seconds up to
	// the year 5138, and so misreads milliseconds from 1970 to March 1973.
	maxUnixSeconds = 1e11
	// maxNegativeSeconds is that limit before 1970. It admits seconds back to
	// 1653, and so misreads milliseconds from the last four months of 1969.
	maxNegativeSeconds = 1e10
	// maxSmallSeconds is the number below which a Unix time, which would be
	// before March 1973, is more probably something else.
	maxSmallSeconds = 1e8
	// maxDigits is the most digits that a number's whole part may have. They fit in a uint64.
	maxDigits = 19
)

// These are the ranges in which a bare number is a year, a date such as 20240501,
// or a serial day (1927 to 2099). Wider ranges would take more numbers that are seconds.
const (
	minBareYear, maxBareYear       = 1000, 2999
	minCompactYear, maxCompactYear = 1800, 2199
	minSerial, maxSerial           = 10_000, 73_050
)

// unixSerial is the serial day of 1 January 1970 in Excel, LibreOffice and Google Sheets.
const unixSerial = 25569

// NumberKind says how a bare number was understood.
type NumberKind uint8

// These are the kinds of number.
const (
	OtherNumber    NumberKind = iota
	CalendarNumber            // It is a year, a date without separators, or a serial day.
	SmallSeconds              // It is a positive Unix time before March 1973.
)

// number is a decimal number. It is exact, which a float64 is not for nanoseconds.
type number struct {
	negative   bool
	whole      uint64
	billionths int64
}

// scanNumber reads a value that is a decimal number and nothing else. A comma may stand for the point.
func scanNumber(value []byte) (n number, ok bool) {
	c := cursor{value}
	n.negative = c.skip("-")
	if !n.negative {
		c.skip("+")
	}
	whole := c.digits(MaxBytes)
	var fraction []byte
	if c.skip(".,") {
		fraction = c.digits(MaxBytes)
	}
	point := len(whole)
	if c.skip("eE") {
		sign := 1
		if c.skip("-") {
			sign = -1
		}
		c.skip("+")
		exponent := c.digits(2)
		if len(exponent) == 0 {
			return n, false
		}
		point += sign * toInt(exponent)
	} else if len(whole) <= 2 && len(fraction) == 4 || len(whole) == 4 && len(fraction) == 2 && toInt(fraction) > 0 {
		return n, false // This is a month and a year, such as 03.2021 or 2021.03.
	}
	if len(c.rest) > 0 || len(whole) == 0 || point > maxDigits {
		return n, false
	}
	digit := func(i int) byte {
		switch {
		case i < 0 || i >= len(whole)+len(fraction):
			return 0
		case i < len(whole):
			return whole[i] - '0'
		}
		return fraction[i-len(whole)] - '0'
	}
	for i := range max(point, 0) {
		n.whole = 10*n.whole + uint64(digit(i))
	}
	for i := range nanosecondDigits {
		n.billionths = 10*n.billionths + int64(digit(point+i))
	}
	return n, true
}

// count reads a number of units since 1970, or a serial day if the unit is a day.
func (p *Parser) count(n number, unit time.Duration) Result {
	if unit == day {
		return p.serial(n)
	}
	perSecond := uint64(time.Second / unit)
	if n.whole/perSecond > maxUnix {
		return Result{Fault: Unreadable}
	}
	seconds := int64(n.whole / perSecond)
	nanoseconds := int64(n.whole%perSecond)*int64(unit) + n.billionths/int64(perSecond)
	if n.negative {
		seconds, nanoseconds = -seconds, -nanoseconds
	}
	return Result{Time: time.Unix(seconds, nanoseconds).UTC()}
}

// serial reads a spreadsheet's serial day, to the nearest second. It is a local time.
func (p *Parser) serial(n number) Result {
	if n.negative || n.whole > maxUnix/uint64(day/time.Second) {
		return Result{Fault: Unreadable}
	}
	seconds := int(math.Round(float64(n.billionths) / 1e9 * day.Seconds()))
	return Result{Time: time.Date(1970, time.January, 1+int(n.whole)-unixSerial, 0, 0, seconds, 0, p.zone).UTC()}
}

// guessNumber reads a number by its size. Zero is what programs write for no time.
func (p *Parser) guessNumber(n number, c Convention) Result {
	if n.whole == 0 && n.billionths == 0 {
		return Result{Fault: Unreadable}
	}
	if !n.negative && !c.UnixOnly {
		if r, ok := p.calendarNumber(n); ok {
			r.Number = CalendarNumber
			return r
		}
	}
	unit, limit := time.Second, uint64(maxUnixSeconds)
	if n.negative {
		limit = maxNegativeSeconds
	}
	for size := n.whole; size > limit && unit > time.Nanosecond; size /= 1000 {
		unit /= 1000
	}
	r := p.count(n, unit)
	if !n.negative && n.whole < maxSmallSeconds {
		r.Number = SmallSeconds
	}
	return r
}

// calendarNumber reads a year, a serial day, or YYYYMM[DD[hhmm[ss[SSS]]]]. It
// reports false for a number that is none of these.
func (p *Parser) calendarNumber(n number) (Result, bool) {
	switch {
	case n.whole >= minBareYear && n.whole <= maxBareYear && n.billionths == 0:
		return p.instant(&fields{year: int(n.whole), month: 1, day: 1}), true
	case n.whole >= minSerial && n.whole <= maxSerial:
		return p.serial(n), true
	}
	year, scale := n.whole, uint64(1)
	for ; year > 9999; year /= 10 {
		scale *= 10
	}
	if year < minCompactYear || year > maxCompactYear {
		return Result{}, false
	}
	// The number is padded to YYYYMMDDhhmmss.
	full, nanoseconds := n.whole, int(n.billionths)
	switch {
	case scale == 1e2 && n.billionths == 0:
		full = (100*full + 1) * 1e6
	case scale == 1e4 && n.billionths == 0:
		full *= 1e6
	case scale == 1e8:
		full *= 100
	case scale == 1e10:
	case scale == 1e13:
		full, nanoseconds = full/1000, int(full%1000)*1e6
	default:
		return Result{}, false
	}
	pair := func(place uint64) int { return int(full / place % 100) }
	r := p.instant(&fields{year: int(year), month: pair(1e8), day: pair(1e6), hour: pair(1e4), minute: pair(1e2), second: pair(1), nanosecond: nanoseconds})
	// Twelve digits that are not in the calendar are milliseconds of 1975 or 1976.
	return r, r.Fault == NoFault || scale != 1e8
}
