package message

import (
	"fmt"
	"math"
	"time"

	"github.com/streamd/streamd/online"
)

// idleWeight is the weight of the oldest document above which a half-life counts as
// having no effect. A lower one warns more often of a half-life that is merely long.
const idleWeight = 0.9

const idlePrefix = "--half-life is having no effect: "

// IdleHalfLife is the warning for a half-life under which no document has faded,
// with the cause. It returns "" if some have, or if there is no half-life.
func IdleHalfLife(h online.HalfLife, d online.Decay, documents uint64) string {
	needed := -math.Log2(idleWeight) // This many half-lives reduce a weight to idleWeight.
	span := d.Latest.Sub(d.Earliest)
	switch {
	case h == online.HalfLife{} || d.LeastWeight <= idleWeight:
		return ""
	case h.Time == 0 && float64(documents) <= needed*float64(h.Documents)+1:
		return fmt.Sprintf("%sit is %d documents, and there are only %d; set a shorter one", idlePrefix, h.Documents, documents)
	case h.Time == 0:
	case d.Latest.IsZero():
		return idlePrefix + "no document has a time; set --time-field, or give the half-life as a number of documents"
	case span == 0:
		return fmt.Sprintf("%severy document has the time %s; check --time-field and --time-format", idlePrefix, d.Latest.UTC().Format(time.RFC3339))
	case span.Seconds() <= needed*h.Time.Seconds():
		return fmt.Sprintf("%sthe times only run from %s to %s, far less than one half-life; set a shorter one, or check --time-format",
			idlePrefix, d.Earliest.UTC().Format(time.RFC3339), d.Latest.UTC().Format(time.RFC3339))
	}
	return fmt.Sprintf("%sdocuments fade only once there are a few hundred, and there are %d", idlePrefix, documents)
}

// StalledTime is the warning for a stream whose record time has stopped advancing.
func StalledTime(latest time.Time) string {
	return fmt.Sprintf("%srecords keep coming, but none is later than %s; check the producers' clocks and --time-field", idlePrefix, latest.UTC().Format(time.RFC3339))
}
