package times

import "strings"

const nanosecondDigits = 9

// cursor reads a value from left to right.
type cursor struct{ rest []byte }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// isLetter counts every byte outside ASCII as part of a letter.
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c >= 0x80 }

// peek returns the byte that is i places ahead, or zero at the end.
func (c *cursor) peek(i int) byte {
	if i < len(c.rest) {
		return c.rest[i]
	}
	return 0
}

func (c *cursor) take(n int) []byte {
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

// skip reads the next byte if it is one of set, and reports whether it was.
func (c *cursor) skip(set string) bool {
	for i := range len(set) {
		if len(c.rest) > 0 && c.rest[0] == set[i] {
			c.take(1)
			return true
		}
	}
	return false
}

// skipBeforeDigit is like skip, but only if a digit follows.
func (c *cursor) skipBeforeDigit(set string) bool { return isDigit(c.peek(1)) && c.skip(set) }

// digits reads up to most digits.
func (c *cursor) digits(most int) []byte {
	n := 0
	for n < most && isDigit(c.peek(n)) {
		n++
	}
	return c.take(n)
}

func (c *cursor) letters() []byte {
	n := 0
	for isLetter(c.peek(n)) {
		n++
	}
	return c.take(n)
}

// place reads an abbreviation, or a name such as America/Port-au-Prince.
func (c *cursor) place() []byte {
	n := 0
	for isLetter(c.peek(n)) || n > 0 && strings.IndexByte("/_-", c.peek(n)) >= 0 && isLetter(c.peek(n+1)) {
		n++
	}
	return c.take(n)
}

// fraction reads the digits after a decimal point, as nanoseconds.
func (c *cursor) fraction() int {
	digits := c.digits(nanosecondDigits)
	c.digits(MaxBytes)
	n := toInt(digits)
	for range nanosecondDigits - len(digits) {
		n *= 10
	}
	return n
}

// maxOffsetHours is the largest offset from UTC that Java and SQL allow.
const maxOffsetHours = 18

// offset reads an offset from UTC such as +2, -0800 or +05:30, in seconds.
func (c *cursor) offset() (seconds int, ok bool) {
	negative := c.peek(0) == '-'
	if !c.skipBeforeDigit("+-") {
		return 0, false
	}
	digits := c.digits(4)
	hours, minutes := toInt(digits), 0
	if len(digits) > 2 {
		hours, minutes = hours/100, hours%100
	} else if c.skipBeforeDigit(":") {
		minutes = toInt(c.digits(2))
		if c.skipBeforeDigit(":") {
			seconds = toInt(c.digits(2)) // PostgreSQL writes these for local mean time.
		}
	}
	seconds += 3600*hours + 60*minutes
	if negative {
		seconds = -seconds
	}
	return seconds, hours <= maxOffsetHours && minutes < 60 && !isDigit(c.peek(0))
}

// toInt returns the value of some digits, which must be few enough to fit.
func toInt(digits []byte) (n int) {
	for _, c := range digits {
		n = 10*n + int(c-'0')
	}
	return n
}
