package view

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// History prints the events of a replay as a dated table, and then the final stories and topics.
type History struct {
	// AllEvents also prints the faded and retired events, which are otherwise only counted.
	AllEvents bool

	out    io.Writer
	zone   *time.Location
	layout string
	begun  bool // the table's heading has been printed
	hidden map[online.EventKind]uint64
}

// NewHistory returns a history that shows times in the given zone, or only their dates.
func NewHistory(out io.Writer, zone *time.Location, datesOnly bool) *History {
	h := &History{out: out, zone: zone, layout: time.DateTime, hidden: map[online.EventKind]uint64{}}
	if datesOnly {
		h.layout = time.DateOnly
	}
	return h
}

// Add prints one line for each event of a step.
func (h *History) Add(s message.Step) error {
	width, _ := Size(h.out)
	var b strings.Builder
	for _, e := range s.Events {
		if !h.AllEvents && (e.Event == online.Faded || e.Event == online.Retired) {
			h.hidden[e.Event]++
			continue
		}
		if !h.begun {
			fmt.Fprintf(&b, "%-*s  EVENT       ID  LABEL\n", len(h.layout), "DATE")
			h.begun = true
		}
		fmt.Fprintln(&b, eventLine(h.date(s.Model), e.Event, e.Topic, width))
	}
	_, err := io.WriteString(h.out, b.String())
	return err
}

// End prints the last model, and the numbers of records that were left out.
func (h *History) End(m message.Model, rejected, undated uint64) error {
	above, summary := "No events were raised.\n", Summary(m, rejected)
	if len(h.hidden) > 0 {
		above = fmt.Sprintf("Not shown: %s faded and %s retired. --all-events prints them.\n", Count(h.hidden[online.Faded]), Count(h.hidden[online.Retired]))
	} else if h.begun {
		above = ""
	}
	if undated > 0 {
		summary += fmt.Sprintf("; %s without a readable time left out", Count(undated))
	}
	width, _ := Size(h.out)
	lines := append(Stories(m.Emerging, h.zone, h.layout, width), Table(m.Topics, width)...)
	_, err := fmt.Fprintf(h.out, "%s\nAt %s, step %s: %s\n%s\n", above, h.date(m), Count(m.Seq), summary, strings.Join(lines, "\n"))
	return err
}

func (h *History) date(m message.Model) string { return m.RecordTime.In(h.zone).Format(h.layout) }
