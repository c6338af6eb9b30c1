//go:build unix

package integration

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/message"
)

// recordsWithTime returns n JSON records whose field "at" holds a value.
func recordsWithTime(r *rig, n int, value string) []*kgo.Record {
	records := r.documents(n)
	for _, record := range records {
		record.Value = fmt.Appendf(nil, `{"text": %q, "at": %q}`, record.Value, value)
	}
	return records
}

func TestTheDaemonCountsAndQuotesUnreadableTimes(t *testing.T) {
	r := newRig(t)
	r.send(recordsWithTime(r, 2100, "03/04/2020")...)
	p := r.run("--time-field", "at")
	p.settled(r.sent)
	p.awaitProblem(`"03/04/2020" may have the day or the month first: set --time-format`)
	p.awaitProblem("no document has a time")
	contains(t, p.log.String(), "a record has no readable time", "03/04/2020", "--half-life is having no effect")
	p.stop()

	p = r.run("--time-field", "at", "--time-format", "day-first", "--time-zone", "Europe/Berlin")
	r.send(recordsWithTime(r, 300, "03/04/2020")...)
	p.awaitProblem("every document has the time 2020-04-02T22:00:00Z")
	r.send(recordsWithTime(r, 300, "04/04/2020")...)
	p.settled(r.sent)
	s := p.await("no problems", func(s message.Status) bool { return len(s.Problems) == 0 })
	if d := s.Documents; d.UnreadableTimes != 2100 || d.Rejected != 0 || p.metric("streamd_unreadable_times_total") != 2100 {
		t.Errorf("after the restart: %+v", d)
	}
}

func TestFitReportsOnTimes(t *testing.T) {
	t.Parallel()
	table := func(layout, more string) string {
		var b strings.Builder
		b.WriteString("at,text\n")
		for day := range 1000 {
			fmt.Fprintf(&b, "%s,rocket orbit moon\n", time.Date(2020, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(layout))
		}
		return writeFile(t, "dated.csv", b.String()+more)
	}
	fit := func(status int, file, halfLife string) string {
		return streamd(t, status, "fit", file, "--topics", "1", "--time-field", "at", "--half-life", halfLife)
	}
	out := fit(0, table("02/01/2006", "soon,rocket orbit moon\n"), "365d")
	contains(t, out, "1 of 1001 documents have no readable time", "dated.csv:1002", "soon")
	if strings.Contains(out, "no effect") {
		t.Errorf("a half-life that works is warned of: %s", out)
	}
	contains(t, fit(0, table("20060102", ""), "36500d"), "no effect", "2020-01-01T00:00:00Z to 2022-09-26T00:00:00Z")
	contains(t, fit(1, table("Monday", ""), "365d"), `holds a time in no record`, `"Wednesday"`)
	contains(t, streamd(t, 2, "fit", "-", "--time-zone", "Berlin"), "Europe/Berlin")
}
