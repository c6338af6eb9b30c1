package page

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

const (
	// These bound the steps and the events of a report, in number and in bytes of JSON. Higher
	// bounds keep more detail, and make a larger file that opens more slowly.
	maxFrames, maxFrameBytes = 2000, 20 << 20
	maxEvents, maxEventBytes = 5000, 4 << 20
	// frameWords is how many words a topic has at each step. More leave room for fewer steps.
	frameWords = 15
	// fractionScale turns shares and probabilities into short whole numbers. It matches FRACTION_SCALE in timeline.js.
	fractionScale = 1e4
)

var timelinePage = newDocument("timeline.html", []string{"style.css", "examples.css", "timeline.css"},
	[]string{"dom.js", "axis.js", "charts.js", "examples.js", "stories.js", "list.js", "overview.js", "timeline.js"})

// moment places a frame or an event in a replay.
type moment struct {
	Seq uint64 `json:"seq"`
	// Time is the record time on the zone's wall clock, in milliseconds since 1970. So the
	// report shows the same dates wherever it is opened.
	Time int64 `json:"time"`
}

// frame is the topics, open stories and groups of one step.
type frame struct {
	moment
	Documents uint64         `json:"documents"`
	Topics    []summary      `json:"topics"`
	Emerging  []summary      `json:"emerging"`
	Groups    []online.Group `json:"groups,omitempty"`
}

// incident is an event. It has its own copy of the topic, which need not be in any frame.
type incident struct {
	moment
	Kind  online.EventKind `json:"event"`
	Topic summary          `json:"topic"`
}

// summary is a topic in few bytes. Its share and its words' probabilities are scaled by fractionScale.
type summary struct {
	ID    int      `json:"id"`
	Label string   `json:"label"`
	Share int      `json:"share"`
	Words []string `json:"words"`
	P     []int    `json:"p"`
	Burst *burst   `json:"burst,omitempty"`

	Pinned   bool             `json:"pinned,omitempty"`
	Examples []online.Example `json:"examples,omitempty"`
}

// burst is an [online.Burst] whose beginning is on the zone's wall clock, like the time of a moment.
type burst struct {
	Documents int     `json:"documents"`
	Usual     float64 `json:"usual"`
	Began     *int64  `json:"began,omitempty"`
}

// Timeline gathers the steps of a replay for a report, in bounded memory.
type Timeline struct {
	zone           *time.Location
	datesOnly      bool
	frames, events *series
}

// NewTimeline returns an empty timeline. Its report shows times in the given zone, or only their dates.
func NewTimeline(zone *time.Location, datesOnly bool) *Timeline {
	return &Timeline{zone, datesOnly, newSeries(maxFrames, maxFrameBytes), newSeries(maxEvents, maxEventBytes)}
}

// wallClock returns a time on the zone's wall clock, in milliseconds since 1970.
func (t *Timeline) wallClock(at time.Time) int64 {
	_, offset := at.In(t.zone).Zone()
	return at.Add(time.Duration(offset) * time.Second).UnixMilli()
}

func (t *Timeline) summarise(topic online.Topic) summary {
	scaled := func(x float64) int { return int(math.Round(x * fractionScale)) }
	s := summary{ID: topic.ID, Label: topic.Label, Share: scaled(topic.Share), Words: []string{}, P: []int{}, Pinned: topic.Pinned, Examples: topic.Examples}
	for _, w := range topic.Words[:min(len(topic.Words), frameWords)] {
		s.Words, s.P = append(s.Words, w.Word), append(s.P, scaled(float64(w.P)))
	}
	if b := topic.Burst; b != nil {
		s.Burst = &burst{Documents: b.Documents, Usual: b.Usual}
		if !b.Began.IsZero() {
			s.Burst.Began = new(t.wallClock(b.Began))
		}
	}
	return s
}

func (t *Timeline) summariseAll(topics []online.Topic) []summary {
	all := make([]summary, len(topics))
	for i, topic := range topics {
		all[i] = t.summarise(topic)
	}
	return all
}

// Add takes the next step.
func (t *Timeline) Add(s message.Step) error {
	now := moment{s.Seq, t.wallClock(s.RecordTime)}
	groups := slices.Clone(s.Groups)
	for i, g := range groups {
		groups[i].Share = math.Round(g.Share*fractionScale) / fractionScale
	}
	data, err := json.Marshal(frame{now, s.Documents, t.summariseAll(s.Topics), t.summariseAll(s.Emerging), groups})
	if err != nil {
		return err
	}
	t.frames.add(data)
	for _, e := range s.Events {
		data, err := json.Marshal(incident{now, e.Event, t.summarise(e.Topic)})
		if err != nil {
			return err
		}
		t.events.add(data)
	}
	return nil
}

// Write writes the report. Its data is JSON, compressed with gzip and then written as a base64 string.
func (t *Timeline) Write(w io.Writer) error {
	zone := cmp.Or(t.zone.String(), time.Time{}.In(t.zone).Format("UTC-07:00")) // a fixed offset has no name
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	err := json.NewEncoder(packer).Encode(struct {
		Zone      string  `json:"zone"`
		DatesOnly bool    `json:"dates_only"`
		Frames    excerpt `json:"frames"`
		Events    excerpt `json:"events"`
	}{zone, t.datesOnly, t.frames.excerpt(), t.events.excerpt()})
	if err := errors.Join(err, packer.Close()); err != nil {
		return err
	}
	data, err := json.Marshal(packed.Bytes())
	if err != nil {
		return err
	}
	return timelinePage().write(w, data)
}
