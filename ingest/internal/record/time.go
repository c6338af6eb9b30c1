package record

import (
	"strconv"
	"time"
)

const (
	// maxUnixSeconds is the largest number that is read as seconds. A larger one
	// is read as milli-, micro- or nanoseconds. The limit admits seconds up to
	// the year 5138, and so misreads milliseconds from before March 1973.
	maxUnixSeconds = 1e11
	// maxUnixNanoseconds bounds the numbers that are read as times at all. It is
	// a little more than an int64 holds.
	maxUnixNanoseconds = 1e19
)

// timeLayouts holds only forms that cannot be mistaken for one another.
var timeLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", "2006-01-02 15:04:05Z07:00", time.DateTime, "2006-01-02 15:04", time.DateOnly, time.RFC1123Z,
}

// ParseTime reads a Unix time or a written date, and reports whether it could.
// A time without a zone is in UTC.
func ParseTime(s string) (time.Time, bool) {
	if n, err := strconv.ParseFloat(s, 64); err == nil {
		if !(n > 0 && n < maxUnixNanoseconds) {
			return time.Time{}, false
		}
		for n > maxUnixSeconds {
			n /= 1000
		}
		return time.UnixMilli(int64(n * 1000)), true
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, s); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}
