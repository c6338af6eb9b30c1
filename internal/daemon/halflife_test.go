package daemon

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/online"
)

func TestOnlyStillTimeWarnsOfTheHalfLife(t *testing.T) {
	var m halfLifeMonitor
	start := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	at := func(hours int) time.Time { return start.Add(time.Duration(hours) * time.Hour) }
	for _, step := range []struct {
		earliest, latest time.Time
		documents        uint64
		now              int
		want             string
	}{
		{time.Time{}, time.Time{}, 500, 0, "<nil>"},
		{time.Time{}, time.Time{}, 5000, 0, "no document has a time"},
		{at(0), at(0), 10_000, 20, "<nil>"},
		{at(0), at(0), 10_000, 30, "every document has the time"},
		{at(0), at(30), 11_000, 30, "<nil>"},
		{at(0), at(30), 11_001, 90, "<nil>"},
		{at(0), at(30), 20_000, 91, "none is later than 2020-01-02T06:00:00Z"},
		{at(0), at(92), 21_000, 92, "<nil>"},
	} {
		decay := online.Decay{Earliest: step.earliest, Latest: step.latest, LeastWeight: 1}
		if got := fmt.Sprint(m.check(online.HalfLife{Time: 24 * time.Hour}, decay, step.documents, at(step.now))); !strings.Contains(got, step.want) {
			t.Errorf("%+v: got %s", step, got)
		}
	}
}
