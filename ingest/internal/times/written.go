package times

import "bytes"

// part is one of the numbers of a date.
type part struct{ value, digits int }

// written collects the parts of a date and a time of day in whatever order they come.
type written struct {
	cursor
	fields
	parts     [3]part
	count     int  // This many parts have been read.
	namedAt   int  // This many parts came before the month's name.
	dashed    bool // A dash separates the parts.
	hasDate   bool // The fields already hold the date.
	hasClock  bool
	hasNumber bool // The offset was given as a number.

	separator byte // This is the byte before the token, or zero if another token is.
	afterDate bool // The last token was a part of the date.
}

// parseWritten reads a value that is not a bare number.
func (p *Parser) parseWritten(value []byte, order Order) Result {
	if !isASCII(value) {
		var yearFirst bool
		value, yearFirst = respell(value)
		if yearFirst {
			order = YearFirst
		}
	}
	w := written{cursor: cursor{value}}
	for len(w.rest) > 0 {
		if !w.token() {
			return Result{Fault: Unreadable}
		}
	}
	if w.meridiem != noMeridiem && !w.hasClock {
		return Result{Fault: Unreadable}
	}
	shown, fault := w.arrange(order)
	r := Result{Fault: fault}
	if fault == NoFault {
		r = p.instant(&w.fields)
	}
	if r.Fault != Unreadable {
		r.Order = shown
	}
	return r
}

// dateComplete reports whether a year, a month and a day have been read.
func (w *written) dateComplete() bool {
	return w.hasDate || w.count == len(w.parts) || w.count == len(w.parts)-1 && w.month != 0
}

// token reads a number, a word, an offset or a separator, and reports whether it fits.
func (w *written) token() (ok bool) {
	c := w.peek(0)
	switch {
	case isDigit(c):
		ok = w.number()
	case isLetter(c):
		ok = w.word()
	case w.atOffset():
		repeated := w.hasNumber // Go repeats the offset if the zone has no abbreviation.
		seconds, valid := w.cursor.offset()
		ok = valid && (!repeated || seconds == w.fields.offset)
		w.fields.offset, w.hasOffset, w.hasNumber, w.afterDate = seconds, true, true, false
	case w.hasNumber && w.dateComplete() && (c == '(' || c == '['):
		w.rest = nil // JavaScript, Java and mail add the zone's name.
		return true
	default:
		w.separator = c
		w.dashed = w.dashed || c == '-' && w.count == 1
		return w.skip(" -:/.,_'()[]\t@")
	}
	w.separator = 0
	return ok
}

// atOffset reports whether an offset from UTC comes next, rather than a dash between two parts.
func (w *written) atOffset() bool {
	switch {
	case w.peek(0) != '+' && w.peek(0) != '-' || !isDigit(w.peek(1)):
		return false
	case w.hasClock && (!w.afterDate || w.separator == ' '):
		return true
	}
	// XML Schema allows an offset after a date alone.
	return w.dateComplete() && (w.peek(0) == '+' || w.separator == ' ' || len(w.rest) == len("-05:00") && w.peek(3) == ':')
}

// number reads a part of the date, or the time of day.
func (w *written) number() bool {
	digits := w.digits(len("20060102"))
	// EXIF separates the parts of a date with colons.
	exif := w.separator == ':' && w.count == 1 && w.month == 0
	if !w.hasClock && (w.dateComplete() || len(digits) <= 2 && w.peek(0) == ':' && !exif) {
		return w.clock(digits)
	}
	w.afterDate = true
	switch {
	case w.dateComplete():
		return false
	case len(digits) == len("20060102") && w.count == 0 && w.month == 0:
		w.year, w.month, w.day, w.hasDate = toInt(digits[:4]), toInt(digits[4:6]), toInt(digits[6:]), true
		return true
	case len(digits) == 3 && w.count == 1 && w.parts[0].digits == 4 && w.month == 0 && w.separator == '-':
		w.year, w.hasDate = w.parts[0].value, true
		return w.setYearDay(toInt(digits))
	}
	w.parts[w.count] = part{toInt(digits), len(digits)}
	w.count++
	return len(digits) <= 2 || len(digits) == 4
}

// clock reads a time of day whose first digits have been read.
func (w *written) clock(digits []byte) bool {
	w.mailForm = w.dateComplete() && w.month != 0 && w.namedAt == 1
	w.hasClock, w.afterDate = true, false
	switch len(digits) {
	case 1, 2:
		w.hour = toInt(digits)
		mark := string(w.rest[:min(1, len(w.rest))])
		dashes := w.peek(0) == '-' && w.peek(3) == '-' // A single dash would begin an offset.
		if !w.skipBeforeDigit(":.h") && (!dashes || !w.skipBeforeDigit("-")) {
			// An hour alone needs something to show that it is one.
			next := bytes.TrimLeft(w.rest, " ")
			return w.separator == 0 || mark == ":" || len(next) > 1 && (next[0]|0x20 == 'a' || next[0]|0x20 == 'p')
		}
		w.minute = toInt(w.digits(2))
		if !w.skipBeforeDigit(mark) {
			return !isDigit(w.peek(0))
		}
		w.second = toInt(w.digits(2))
	case 4, 6:
		w.hour, w.minute, w.second = toInt(digits[:2]), toInt(digits[2:4]), toInt(digits[4:])
	default:
		return false
	}
	if w.skipBeforeDigit(".,:") {
		w.nanosecond = w.fraction()
	}
	return !isDigit(w.peek(0))
}

// word reads a month, a zone or another word.
func (w *written) word() bool {
	start := w.rest
	word := w.letters()
	w.afterDate = false
	if len(word) == 1 {
		if ok, known := w.letter(word[0] | 0x20); known {
			return ok
		}
	}
	switch m := lookUp(word); m.kind {
	case monthWord:
		// "mar" before the day is Tuesday in French, Spanish and Italian, if a month follows.
		ok := w.month == 0 && !w.dateComplete() || w.month == 3 && w.namedAt == 0 && w.count <= 1 && !w.hasDate
		w.month, w.namedAt, w.afterDate = m.month, w.count, true
		return ok
	case amWord:
		w.meridiem = beforeNoon
	case pmWord:
		w.meridiem = afterNoon
	case utcWord:
		w.hasOffset = true
	case unknownWord:
		if !w.hasClock && !w.dateComplete() || w.zoneName != "" {
			return false
		}
		w.rest = start
		name := w.place()
		if !w.hasNumber {
			// A name after GMT, as in "GMT Standard Time", changes its meaning.
			w.zoneName, w.hasOffset = string(name), false
		}
	case fillerWord:
	}
	return true
}

// letter handles a word of one letter, in lower case, if it has a meaning here.
func (w *written) letter(c byte) (ok, known bool) {
	afterYear := w.count == 1 && w.parts[0].digits == 4 && w.month == 0
	switch {
	case c == 't':
		return w.dateComplete() && !w.hasClock && isDigit(w.peek(0)), true
	case c == 'z':
		w.hasOffset = true
	case c == 'm' && w.peek(0) == '=':
		w.rest = nil // Go adds the reading of its monotonic clock.
	case (c == 'a' || c == 'p') && w.peek(0) == '.':
		for w.skip(". ") {
		}
		w.meridiem = beforeNoon
		if c == 'p' {
			w.meridiem = afterNoon
		}
		return w.skip("mM"), true
	case c == 'w' && afterYear:
		week, weekday := toInt(w.digits(2)), 1
		if w.skipBeforeDigit("-") || isDigit(w.peek(0)) {
			weekday = toInt(w.digits(1))
		}
		w.year, w.hasDate = w.parts[0].value, true
		return w.setWeek(week, weekday), true
	case c == 'q' && (afterYear || w.count == 0 && w.month == 0):
		quarter := toInt(w.digits(1))
		w.month = 3*quarter - 2
		return quarter >= 1 && quarter <= 4, true
	default:
		return false, false
	}
	return true, true
}
