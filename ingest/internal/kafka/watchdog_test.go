package kafka

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestWhatCountsAsAStall(t *testing.T) {
	name, all := Partition{"posts", 0}, func(Partition) bool { return true }
	behind := offsets{next: 5, stable: 9, written: 9}
	fetch := func(o offsets, moved bool) func(*watchdog, func()) {
		return func(w *watchdog, tick func()) {
			tick()
			w.fetched(name, o, moved)
		}
	}
	for title, c := range map[string]struct {
		lasts time.Duration
		step  func(w *watchdog, tick func())
		want  string
	}{
		"idle":               {time.Hour, fetch(offsets{9, 9, 9}, false), ""},
		"catching up":        {time.Hour, fetch(behind, true), ""},
		"briefly stuck":      {stallAfter / 2, fetch(behind, false), ""},
		"stuck":              {time.Minute, fetch(behind, false), "sends none from offset 5"},
		"never fetched":      {time.Minute, func(_ *watchdog, tick func()) { tick() }, "no fetch from it succeeds"},
		"not being read":     {time.Minute, func(w *watchdog, tick func()) { w.end(); tick() }, "reading has stopped"},
		"a long transaction": {10 * time.Minute, fetch(offsets{5, 5, 9}, false), ""},
		"a hung transaction": {time.Hour, fetch(offsets{5, 5, 9}, false), "a transaction has been open at offset 5"},
		"a full queue": {time.Hour, func(w *watchdog, tick func()) {
			w.fetched(name, behind, false)
			defer w.hold([]*cursor{{Position: Position{Partition: name}}})()
			tick()
		}, ""},
		"read but never kept": {time.Minute, func(w *watchdog, tick func()) {
			w.begin(all, []Position{{Partition: name, Next: 2}})
			fetch(behind, true)(w, tick)
		}, "again and again from offset 2"},
	} {
		now := time.Unix(1e9, 0)
		w := newWatchdog(func() time.Time { return now })
		w.setPartitions([]Partition{name}, all, leaders{name: {broker: broker{0, "kafka:9092"}}}, true)
		for end := now.Add(c.lasts); now.Before(end); {
			c.step(w, func() { now = now.Add(time.Second) })
		}
		p, err := w.report()
		if stalled := c.want != ""; (p.Stalled == 1) != stalled || (err != nil) != stalled || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: %+v, %v", title, p, err)
		}
	}
}
