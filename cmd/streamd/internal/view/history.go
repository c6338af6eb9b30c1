package view

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/streamd/streamd/internal/message"
)

// History prints the events of a replay as a dated table, and then the final topics.
type History struct {
	out    io.Writer
	zone   *time.Location
	layout string
	begun  bool // the table's heading has been printed
}

// NewHistory returns a history that shows times in the given zone, or only their dates.
func NewHistory(out io.Writer, zone *time.Location, datesOnly bool) *History {
	if datesOnly {
		return &History{out: out, zone: zone, layout: time.DateOnly}
	}
	return &History{out: out, zone: zone, layout: time.DateTime}
}

// Add prints one line for each event of a step.
func (h *History) Add(s message.Step) error {
	width, _ := Size(h.out)
	var b strings.Builder
	for _, e := range s.Events {
		if !h.begun {
			fmt.Fprintf(&b, "%-*s  EVENT       ID   SHARE  LABEL\n", len(h.layout), "DATE")
			h.begun = true
		}
		start := fmt.Sprintf("%s  %-8s %5d  %5.1f%% ", h.date(s.Model), e.Event, e.Topic.ID, 100*e.Topic.Share)
		fmt.Fprintln(&b, fill(start, strings.Split(e.Topic.Label, " "), width))
	}
	_, err := io.WriteString(h.out, b.String())
	return err
}

// End prints the last model, and the numbers of records that were left out.
func (h *History) End(m message.Model, rejected, undated uint64) error {
	above, summary := "No events were raised.\n", Summary(m, rejected)
	if h.begun {
		above = ""
	}
	if undated > 0 {
		summary += fmt.Sprintf("; %s without a readable time left out", Count(undated))
	}
	width, _ := Size(h.out)
	_, err := fmt.Fprintf(h.out, "%s\nAt %s, step %s: %s\n%s\n", above, h.date(m), Count(m.Seq), summary, strings.Join(Table(m.Topics, width), "\n"))
	return err
}

func (h *History) date(m message.Model) string { return m.RecordTime.In(h.zone).Format(h.layout) }
