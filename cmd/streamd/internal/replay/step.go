package replay

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

const (
	day  = 24 * time.Hour
	week = 7 * day
	// clockChange is how far clocks go back at the end of daylight saving time.
	clockChange = time.Hour
)

// Step is how much of the input lies between two models. Exactly one field is set.
type Step struct {
	Documents int
	Time      time.Duration
}

// ParseStep reads a number of documents, or a duration such as 90m, 1d or 2w.
func ParseStep(text string) (Step, error) {
	if n, err := strconv.Atoi(text); err == nil && n > 0 {
		return Step{Documents: n}, nil
	}
	if d, err := time.ParseDuration(text); err == nil && d > 0 {
		return Step{Time: d}, nil
	}
	for suffix, unit := range map[string]time.Duration{"d": day, "w": week} {
		digits, ok := strings.CutSuffix(text, suffix)
		if n, err := strconv.ParseInt(digits, 10, 64); ok && err == nil && n > 0 && n <= math.MaxInt64/int64(unit) {
			return Step{Time: time.Duration(n) * unit}, nil
		}
	}
	return Step{}, errors.New("want a duration such as 6h, 1d or 2w, or a number of documents")
}

// WholeDays says whether each step begins at midnight.
func (s Step) WholeDays() bool { return s.Time > 0 && s.Time%day == 0 }

// period returns a value that two times share if they lie in the same step. Steps follow the
// wall clock of the zone, so a day begins at midnight and a week on Monday.
func (s Step) period(t time.Time, zone *time.Location) time.Time {
	_, seconds := t.In(zone).Zone()
	offset := time.Duration(seconds) * time.Second
	start := t.Add(offset).Truncate(s.Time) // this counts from the zero time, which is a Monday
	if s.Time <= clockChange {
		return start.Add(-offset) // the hour that the wall clock repeats has steps of its own
	}
	return start
}
