package replay

import (
	"testing"
	"time"
	_ "time/tzdata"
)

func TestParseStep(t *testing.T) {
	for text, want := range map[string]Step{
		"500": {Documents: 500}, "90m": {Time: 90 * time.Minute}, "1d": {Time: day}, "2w": {Time: 2 * week},
		"": {}, "0": {}, "0d": {}, "-1h": {}, "-3": {}, "d": {}, "1.5d": {}, "99999999999w": {}, "daily": {},
	} {
		if got, err := ParseStep(text); got != want || (err == nil) != (want != Step{}) {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestStepsFollowTheCalendar(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		step     time.Duration
		zone     *time.Location
		a, b     string
		together bool
	}{
		{day, time.UTC, "2024-05-01T00:00:00Z", "2024-05-01T23:59:59Z", true},
		{day, time.UTC, "1969-12-31T23:59:59Z", "1970-01-01T00:00:00Z", false},
		{day, berlin, "2024-05-01T21:59:59Z", "2024-05-01T22:00:00Z", false},
		{day, berlin, "2024-10-27T00:00:00+02:00", "2024-10-27T23:59:59+01:00", true}, // this day has 25 hours
		{time.Hour, berlin, "2024-10-27T02:30:00+02:00", "2024-10-27T02:30:00+01:00", false},
		{week, time.UTC, "2024-05-06T00:00:00Z", "2024-05-12T23:00:00Z", true}, // Monday to Sunday
		{week, time.UTC, "2024-05-05T23:00:00Z", "2024-05-06T00:00:00Z", false},
	} {
		a, _ := time.Parse(time.RFC3339, c.a)
		b, _ := time.Parse(time.RFC3339, c.b)
		if step := (Step{Time: c.step}); step.period(a, c.zone).Equal(step.period(b, c.zone)) != c.together {
			t.Errorf("wrong for %+v", c)
		}
	}
}
