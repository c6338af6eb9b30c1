package page

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

func TestASeriesIsBoundedAndEvenlySpaced(t *testing.T) {
	for _, c := range []struct {
		total, maxItems, maxBytes int
		want                      string
	}{
		{0, 8, 100, "[]"},
		{7, 8, 100, "[0,1,2,3,4,5,6]"},
		{8, 8, 100, "[0,2,4,6,7]"},
		{1000, 8, 100, "[0,256,512,768,999]"},
		{1025, 100, 10, "[0,512,1024]"},
		{3, 8, 0, "[0,2]"},
	} {
		s := newSeries(c.maxItems, c.maxBytes)
		for i := range c.total {
			s.add([]byte(strconv.Itoa(i)))
		}
		if got, err := json.Marshal(s.excerpt().Items); err != nil || string(got) != c.want || s.excerpt().Total != c.total {
			t.Errorf("%+v: got %s (%v)", c, got, err)
		}
	}
}

func TestALongReplayGivesABoundedReport(t *testing.T) {
	const steps = 10 * maxFrames
	timeline, topic := NewTimeline(time.UTC, true), online.Topic{Label: "</script>", Words: slices.Repeat([]online.Word{{Word: "w"}}, 100)}
	for i := range steps {
		m := message.Model{Stamp: message.Stamp{Seq: uint64(i + 1)}, RecordTime: time.Unix(int64(i), 0), Topics: []online.Topic{topic}}
		if err := timeline.Add(message.NewStep(m, []online.Event{{Kind: "new", Topic: topic}})); err != nil {
			t.Fatal(err)
		}
	}
	frames, events := timeline.frames.excerpt(), timeline.events.excerpt()
	if len(frames.Items) > maxFrames || len(events.Items) > maxEvents || frames.Total != steps || events.Total != steps {
		t.Errorf("kept %d of %d frames, and %d of %d events", len(frames.Items), frames.Total, len(events.Items), events.Total)
	}
	var html bytes.Buffer
	if err := timeline.Write(&html); err != nil || bytes.Count(html.Bytes(), []byte("</script>")) != 2 {
		t.Errorf("a label became markup (%v)", err)
	}
}
