package snapshot

import (
	"testing"
	"time"

	"github.com/streamd/streamd/online"
)

// A backlog's first partition covers 100 days. Record time then stands still while the others
// are read. The history begins with points that have solve times only.
func TestABacklogDoesNotPushRecordTimeOutOfTheHistory(t *testing.T) {
	const days = 100
	var h History
	now, first := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	for i := -maxPoints; i < 1000; i++ {
		m := &online.Model{Events: []online.Event{{Kind: online.Born}}}
		if i >= 0 {
			m.RecordTime = first.AddDate(0, 0, min(i, days-1))
		}
		now = now.Add(time.Second)
		h = h.With(now, m)
	}
	if len(h.Points) != maxPoints {
		t.Fatalf("there are %d points", len(h.Points))
	}
	for i, p := range h.Points {
		if want := first.AddDate(0, 0, min(i, days-1)); !p.RecordTime.Equal(want) {
			t.Fatalf("point %d has the record time %v, want %v", i, p.RecordTime, want)
		}
	}
	if c := h.Changes[maxChanges-1]; !c.Time.Equal(now) || !c.RecordTime.Equal(first.AddDate(0, 0, days-1)) {
		t.Errorf("the last change is %+v", c)
	}
}
