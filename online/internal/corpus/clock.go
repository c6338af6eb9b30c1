package corpus

import (
	"slices"
	"time"
)

const (
	// longestStep bounds how far one document ages the rest, in half-lives. So
	// a silence costs next to nothing, and a slow stream still leaves enough
	// documents for a model.
	longestStep = 1.0 / 500
	// After fallbackRun documents in a row from more than farBehind half-lives
	// before the latest time, that time is taken to be wrong.
	farBehind, fallbackRun = 2, 500
)

// HalfLife is how soon a document's weight halves. At most one field is set.
type HalfLife struct {
	Documents int
	Time      time.Duration
}

// clock tells the stream's age, in half-lives, from its documents.
type clock struct {
	age    float64
	seen   uint64   // documents
	last   [5]int64 // the newest record times, in milliseconds, or zeros; their median ignores strays
	latest int64    // the highest median
	behind uint64   // documents in a row far behind it
}

func (c *clock) tick(h HalfLife, t time.Time) {
	c.seen++
	if h.Documents > 0 {
		c.age += 1 / float64(h.Documents)
	}
	if h.Time == 0 || t.IsZero() {
		return
	}
	copy(c.last[:], c.last[1:])
	c.last[len(c.last)-1] = t.UnixMilli()
	sorted := c.last
	slices.Sort(sorted[:])
	now := sorted[len(sorted)/2]
	step := (float64(now) - float64(c.latest)) / (h.Time.Seconds() * 1000)
	switch {
	case step >= 0:
		c.age += min(step, longestStep)
		c.latest, c.behind = now, 0
	case step > -farBehind:
		c.behind = 0
	default:
		c.behind++
		if c.behind >= fallbackRun {
			c.latest, c.behind = now, 0
		}
	}
}
