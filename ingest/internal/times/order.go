package times

// arrange decides which part is the year, the month and the day. It returns the
// order that the value itself shows, if it shows one.
func (w *written) arrange(order Order) (Order, Fault) {
	a, b, c := w.parts[0], w.parts[1], w.parts[2]
	first := part{1, 1}
	switch {
	case w.hasDate:
		return UnknownOrder, NoFault
	case w.month != 0:
		month := part{w.month, 2}
		switch {
		case w.count == 1 && a.digits == 4 && !w.hasClock:
			return UnknownOrder, w.set(a, month, first)
		case w.count == 2 && (a.digits == 4 || order == YearFirst && b.digits != 4):
			return UnknownOrder, w.set(a, month, b)
		case w.count == 2:
			return UnknownOrder, w.set(b, month, a)
		}
	case w.count == 1 && a.digits == 4 && order == YearFirst && !w.hasClock:
		return UnknownOrder, w.set(a, first, first)
	case w.count == 2 && a.digits == 4 && !w.hasClock:
		return UnknownOrder, w.set(a, b, first)
	case w.count == 2 && b.digits == 4 && !w.hasClock:
		return UnknownOrder, w.set(b, a, first)
	case w.count == 3 && (a.digits == 4 || order == YearFirst):
		return UnknownOrder, w.set(a, b, c)
	case w.count == 3:
		return w.arrangeDigits(order)
	}
	return UnknownOrder, Unreadable
}

// arrangeDigits arranges three numbers that do not begin with a year of four digits.
func (w *written) arrangeDigits(order Order) (shown Order, _ Fault) {
	a, b, c := w.parts[0], w.parts[1], w.parts[2]
	dayFirst, monthFirst := w.set(c, b, a) == NoFault, w.set(c, a, b) == NoFault
	yearFirst := c.digits != 4 && w.set(a, b, c) == NoFault
	switch {
	case yearFirst && w.dashed: // Both 24-05-01 and 01-05-24 are common.
	case dayFirst && !monthFirst:
		shown = DayFirst
	case monthFirst && !dayFirst:
		shown = MonthFirst
	}
	switch {
	case !dayFirst && !monthFirst && yearFirst && order == UnknownOrder:
		return shown, w.set(a, b, c)
	case !dayFirst && !monthFirst:
		return shown, Unreadable
	case order == DayFirst && !dayFirst, order == MonthFirst && !monthFirst:
		return shown, Mismatch
	case order != UnknownOrder:
	case yearFirst && (w.dashed || shown != UnknownOrder || a.value == b.value):
		return shown, AmbiguousYear
	case shown == UnknownOrder && a.value != b.value:
		return shown, AmbiguousDay
	}
	if order == DayFirst || !monthFirst {
		return shown, w.set(c, b, a)
	}
	return shown, w.set(c, a, b)
}

// set sets the date, and returns a fault if there is no such date.
func (w *written) set(year, month, day part) Fault {
	w.year, w.month, w.day = year.value, month.value, day.value
	if year.digits == 2 {
		w.year = fullYear(year.value)
	}
	if year.digits == 1 || month.digits > 2 || day.digits > 2 || !inCalendar(w.year, w.month, w.day) {
		return Unreadable
	}
	return NoFault
}
