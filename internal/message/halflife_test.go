package message

import (
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/online"
)

func TestIdleHalfLifeNamesTheCause(t *testing.T) {
	start, daily := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), online.HalfLife{Time: 24 * time.Hour}
	over := func(span time.Duration, weight float64) online.Decay {
		return online.Decay{Earliest: start, Latest: start.Add(span), LeastWeight: weight}
	}
	for _, c := range []struct {
		halfLife online.HalfLife
		decay    online.Decay
		want     string
	}{
		{online.HalfLife{}, over(0, 1), ""},
		{daily, over(daily.Time, 0.5), ""},
		{daily, online.Decay{LeastWeight: 1}, "no document has a time"},
		{daily, over(0, 1), "every document has the time 2020-01-01T00:00:00Z"},
		{daily, over(time.Hour, 0.97), "far less than one half-life"},
		{daily, over(9*daily.Time, 1), "a few hundred, and there are 100"},
		{online.HalfLife{Documents: 5000}, over(0, 1), "it is 5000 documents, and there are only 100"},
		{online.HalfLife{Documents: 10}, over(0, 1), "a few hundred"},
	} {
		if got := IdleHalfLife(c.halfLife, c.decay, 100); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
