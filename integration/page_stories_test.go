//go:build unix

package integration

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/page"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// lifeOfTwoStories returns three daily updates. Stories 7 and 8 emerge in the second. In the third,
// 7 becomes a topic and 8 fades. They are written out, so that the pages' tests do not depend on the detector.
func lifeOfTwoStories() (steps []message.Step) {
	day := func(n int) time.Time { return time.Date(2024, 5, n, 12, 0, 0, 0, time.UTC) }
	burst := &online.Burst{Documents: 7, Usual: 0.23, Began: day(1)}
	weather := online.Topic{ID: 1, Label: "weather", Share: 0.8, Words: []online.Word{{Word: "rain", P: 1}}}
	quake := online.Topic{ID: 7, Label: "earthquake", Share: 0.2, Words: []online.Word{{Word: "tremor", P: 1}}, Burst: burst}
	markup := online.Topic{ID: 8, Label: hostile[1], Words: []online.Word{{Word: hostile[2], P: 1}}, Burst: burst}
	weather.Examples = []online.Example{{ID: "W-1", Text: "Rain all day"}, {ID: hostile[1], Text: hostile[2]}}
	markup.Examples = []online.Example{{ID: "M-1", Text: hostile[1] + hostile[2] + strings.Repeat("long", 30)}, {ID: "M-2"}}
	var history snapshot.History
	for i, m := range []online.Model{
		{Topics: []online.Topic{weather}},
		{Topics: []online.Topic{weather}, Emerging: []online.Topic{markup, quake}, Events: []online.Event{{Kind: online.Emerged, Topic: quake}, {Kind: online.Emerged, Topic: markup}}},
		{Topics: []online.Topic{weather, quake}, Events: []online.Event{{Kind: online.Born, Topic: quake}, {Kind: online.Faded, Topic: markup}}},
	} {
		m.RecordTime = day(i + 1)
		history = history.With(m.RecordTime, &m)
		model := message.NewModel(message.Stamp{Schema: message.Schema, Seq: uint64(i + 1)}, 1000, &m)
		model.History = history
		steps = append(steps, message.NewStep(model, m.Events))
	}
	return steps
}

func (b browser) checkTheTwoStoriesAreOpen() {
	b.t.Helper()
	for _, want := range []string{"earthquake", "tremor", "7 documents, usually 0.2", "Story 7 · since "} {
		b.sees("story-7", want)
	}
	b.sees("story-8", hostile[1])
	b.sees("story-8", hostile[2])
	if got := b.eval("[window.pwned, document.images.length, document.scripts.length]"); got != ",0,2" {
		b.t.Errorf("a story became markup: %s", got)
	}
	b.do(chromedp.EmulateViewport(360, 700))
	eventually(b.t, "the stories to fit a phone", func() bool { return b.eval("document.documentElement.scrollWidth <= 360") == "true" })
}

func TestThePageFollowsAStoryIntoATopic(t *testing.T) {
	var (
		steps = lifeOfTwoStories()
		at    atomic.Int32
		views page.Views
	)
	routes := http.NewServeMux()
	routes.HandleFunc("/", page.Serve)
	routes.HandleFunc("/v1/view", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(must(views.Of(&steps[at.Load()].Model))) })
	routes.HandleFunc("/v1/stream", func(w http.ResponseWriter, _ *http.Request) {
		status := message.Status{Seq: steps[at.Load()].Seq, Problems: []string{}, Notes: []string{}, Model: message.ModelStatus{Topics: 1, Needs: 1}}
		fmt.Fprintf(w, "data: %s\n\n", must(json.Marshal(status)))
	})
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)

	b := newBrowser(t)
	b.do(chromedp.Navigate(server.URL))
	b.sees("story-count", "none")
	b.sees("examples", "Rain all day\n\nW-1")
	b.sees("examples", hostile[2]+"\n\n"+hostile[1])
	at.Store(1)
	b.sees("changes", "emerged")
	b.sees("story-8", hostile[1]+hostile[2])
	b.sees("story-8", "M-2")
	b.checkTheTwoStoriesAreOpen()
	at.Store(2)
	b.sees("changes", "faded")
	b.sees("story-count", "none")
	b.sees("topic-7", "was story 7")
	b.do(chromedp.Click("#changes [data-topic='7']"))
	b.sees("facts", "emerged as story 7")
	if b.eval("document.getElementById('examples-part').offsetHeight") != "0" {
		t.Error("a topic without examples shows their section")
	}
}

func TestTheReportShowsEachDatesOpenStories(t *testing.T) {
	b, timeline := newBrowser(t), page.NewTimeline(time.UTC, true)
	for _, step := range lifeOfTwoStories() {
		conforms(t, "model.json", string(must(json.Marshal(step))))
		check(t, timeline.Add(step))
	}
	var html strings.Builder
	check(t, timeline.Write(&html))
	b.do(chromedp.Navigate("file://" + writeFile(t, "report.html", html.String())))
	b.sees("position", "step 3 ")
	b.sees("story-count", "none")
	b.sees("topic-7", "was story 7")
	b.do(chromedp.Click("#overview .mark.emerged"))
	b.sees("position", "step 2 ")
	b.do(chromedp.Click("#story-7"))
	b.sees("facts", "Story 7 · became topic 7 · 7 documents, usually 0.2 · open at")
	b.do(chromedp.Click("#story-8"))
	b.sees("examples", hostile[1]+hostile[2])
	b.sees("examples", "M-2")
	b.checkTheTwoStoriesAreOpen()
}
