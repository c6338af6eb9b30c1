package times

import "time"

// pivotYear is the first year of two digits that is in the 1900s, as in POSIX and Go.
const pivotYear = 69

// meridiem says which half of the day a 12-hour clock shows.
type meridiem uint8

const (
	noMeridiem meridiem = iota
	beforeNoon
	afterNoon
)

// fields holds the parts of a time as they were written.
type fields struct {
	year, month, day                 int
	hour, minute, second, nanosecond int
	meridiem                         meridiem

	hasOffset bool
	offset    int    // This is in seconds east of UTC.
	zoneName  string // This counts only without an offset.
	mailForm  bool   // The value is written as in RFC 5322, which defines the American abbreviations.
}

func fullYear(twoDigits int) int {
	if twoDigits >= pivotYear {
		return 1900 + twoDigits
	}
	return 2000 + twoDigits
}

// inCalendar reports whether a date exists.
func inCalendar(year, month, day int) bool {
	const shortestMonth = 28
	return month >= 1 && month <= 12 && day >= 1 &&
		(day <= shortestMonth || time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Day() == day)
}

// setDate sets the date to t's, and reports whether t is in the year that was set before.
func (f *fields) setDate(t time.Time) bool {
	same := t.Year() == f.year
	f.year, f.month, f.day = t.Year(), int(t.Month()), t.Day()
	return same
}

// setYearDay sets the month and the day from the day of the year, and reports whether the year has that day.
func (f *fields) setYearDay(n int) bool {
	return f.setDate(time.Date(f.year, time.January, n, 0, 0, 0, 0, time.UTC))
}

// setWeek sets the date from an ISO week and weekday, and reports whether the year has them.
func (f *fields) setWeek(week, weekday int) bool {
	anchor := time.Date(f.year, time.January, 4, 0, 0, 0, 0, time.UTC) // This day is always in week 1.
	t := anchor.AddDate(0, 0, 7*(week-1)+weekday-1-(int(anchor.Weekday())+6)%7)
	f.setDate(t)
	_, actual := t.ISOWeek()
	return actual == week && week <= 53
}

// instant returns the time that the fields stand for, in UTC. It allows a leap second, and 24:00.
func (p *Parser) instant(f *fields) Result {
	hour := f.hour
	switch {
	case f.meridiem == beforeNoon && hour == 12:
		hour = 0
	case f.meridiem == afterNoon && hour < 12:
		hour += 12
	}
	endOfDay := hour == 24 && f.minute == 0 && f.second == 0
	if !inCalendar(f.year, f.month, f.day) || hour > 23 && !endOfDay || hour > 12 && f.meridiem == beforeNoon || f.minute > 59 || f.second > 60 {
		return Result{Fault: Unreadable}
	}
	in := func(zone *time.Location) time.Time {
		return time.Date(f.year, time.Month(f.month), f.day, hour, f.minute, f.second, f.nanosecond, zone)
	}
	offset := f.offset
	switch {
	case f.hasOffset:
	case f.zoneName == "":
		return Result{Time: in(p.zone).UTC()}
	default:
		var known bool
		offset, known = p.offsetOfName(f, in)
		if !known {
			return Result{Fault: UnknownZone}
		}
	}
	return Result{Time: in(time.UTC).Add(-time.Duration(offset) * time.Second)}
}
