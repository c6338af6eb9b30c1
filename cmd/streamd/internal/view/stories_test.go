package view

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

var (
	day   = time.Date(2024, 5, 6, 0, 0, 0, 0, time.UTC)
	quake = online.Topic{ID: 7, Label: "earthquake, rescue teams, \x1b[2J", Burst: &online.Burst{Documents: 7, Usual: 0.23, Began: day}}
)

func TestAStoryKeepsItsFactsOnANarrowTerminal(t *testing.T) {
	for width, want := range map[int]string{
		0:  `    7  earthquake, rescue teams, \x1b[2J · 7 documents, usually 0.2, since 2024-05-06`,
		80: `    7  earthquake, rescue teams · 7 documents, usually 0.2, since 2024-05-06`,
		40: `    7  earthquake, rescue · 7`,
	} {
		if got := Stories([]online.Topic{quake}, time.UTC, time.DateOnly, width)[1]; got != want {
			t.Errorf("at width %d, got %q", width, got)
		}
	}
}

func TestStoriesLeaveRoomForTopics(t *testing.T) {
	m := message.Model{Emerging: slices.Repeat([]online.Topic{quake}, 50), Topics: make([]online.Topic, 50)}
	for _, height := range []int{1, 8, 12, 24, 200} {
		lines := modelLines(m, defaultWidth, height)
		text := strings.Join(lines, "\n")
		if len(lines) > max(minModelLines, height-1) || !strings.Contains(text, "0.0%") || height >= 12 && !strings.Contains(text, "earthquake") {
			t.Errorf("at height %d:\n%s", height, text)
		}
	}
}

func TestAHistoryCountsTheMinorEventsThatItHides(t *testing.T) {
	step := message.NewStep(message.Model{RecordTime: day}, []online.Event{{Kind: online.Emerged, Topic: quake}, {Kind: online.Faded, Topic: quake}})
	for all, want := range map[bool]string{false: "Not shown: 1 faded and 0 retired", true: "2024-05-06  faded"} {
		var b strings.Builder
		h := NewHistory(&b, time.UTC, true)
		h.AllEvents = all
		if h.Add(step) != nil || h.End(step.Model, 0, 0) != nil {
			t.Fatal("the history was not written")
		}
		if got := b.String(); !strings.Contains(got, want) || strings.Count(got, "faded") != 1 || !strings.Contains(got, "7 documents, usually 0.2") {
			t.Errorf("got:\n%s", got)
		}
	}
}
