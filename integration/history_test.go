//go:build unix

package integration

import (
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/twmb/franz-go/pkg/kgo"
)

func TestThePagePlotsByRecordTimeAndKeepsItsHistory(t *testing.T) {
	r := newRig(t)
	b, p := newBrowser(t), r.run("--time-field", "at")
	send := func(day int) {
		var records []*kgo.Record
		for _, line := range dayOfMay(r, day, 300) {
			records = append(records, kgo.StringRecord(line))
		}
		r.send(records...)
		p.settled(r.sent)
	}
	send(1)
	send(1)
	b.do(chromedp.Navigate(p.url()))
	b.sees("history-clock", "by the time of each update")

	send(2)
	send(9)
	send(3) // A late partition leaves the record time where it is.
	if got, want := p.topics().RecordTime, time.Date(2024, 5, 9, 12, 0, 0, 0, time.UTC); !got.Equal(want) {
		t.Errorf("the model has the record time %v, want %v", got, want)
	}
	chart := func() string {
		b.do(chromedp.Navigate(p.url()))
		b.sees("history-clock", "by record time")
		return b.eval("document.getElementById('history').innerHTML")
	}
	before := chart()
	contains(t, before, "May")
	if chart() != before {
		t.Error("a reload changed the chart")
	}
	p.stop()
	p = r.run("--time-field", "at")
	if chart() != before {
		t.Error("a restart changed the chart")
	}
}
