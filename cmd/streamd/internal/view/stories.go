package view

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/rivo/uniseg"

	"github.com/streamd/streamd/online"
)

const (
	// A usual count from this size on is shown as a whole number, and a smaller one with one
	// decimal. A higher size shows more digits that mean nothing.
	wholeUsual = 10
	// minLabelWidth is how many columns a label keeps before the facts after it are cut. More
	// favour the label on a narrow terminal.
	minLabelWidth = 20
)

// Stories returns a heading and one line for each open story, or nothing if there are none. A
// line says when the story began, in the given zone and layout.
func Stories(stories []online.Topic, zone *time.Location, layout string, width int) (lines []string) {
	if len(stories) > 0 {
		lines = []string{"   ID  OPEN STORY"}
	}
	for _, s := range stories {
		facts := burstText(s.Burst)
		if s.Burst != nil && !s.Burst.Began.IsZero() {
			facts += ", since " + s.Burst.Began.In(zone).Format(layout)
		}
		lines = append(lines, headline(fmt.Sprintf("%5d ", s.ID), s.Label, facts, width))
	}
	return lines
}

// eventLine returns the line of an event: its time, kind, id and label, and its burst if it has one.
func eventLine(when string, kind online.EventKind, t online.Topic, width int) string {
	return headline(fmt.Sprintf("%s  %-8s %5d ", when, Safe(string(kind)), t.ID), t.Label, burstText(t.Burst), width)
}

// burstText describes a burst, as in "7 documents, usually 0.2". It returns "" for nil.
func burstText(b *online.Burst) string {
	if b == nil {
		return ""
	}
	usual := strconv.FormatFloat(math.Round(10*b.Usual)/10, 'f', -1, 64)
	if b.Usual >= wholeUsual {
		usual = Count(uint64(math.Round(b.Usual)))
	}
	return fmt.Sprintf("%s documents, usually %s", Count(uint64(b.Documents)), usual)
}

// headline appends a label and some facts to the start of a line. To fit width, it first cuts the label, and then the facts.
func headline(start, label, facts string, width int) string {
	if facts == "" {
		return fill(start, strings.Split(label, " "), width)
	}
	facts = "· " + facts
	room := min(width, max(width-uniseg.StringWidth(facts)-1, len(start)+minLabelWidth))
	return fill(strings.TrimSuffix(fill(start, strings.Split(label, " "), room), ","), strings.Split(facts, " "), width)
}
