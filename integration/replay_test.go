//go:build unix

package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/page"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// dayOfMay returns records with hostile words, which are dated a day of May 2024.
func dayOfMay(r *rig, day, n int) []string {
	lines := hostileRecords(r, n)
	for i, line := range lines {
		lines[i] = fmt.Sprintf(`{"at": "2024-05-%02dT12:00:00Z", %s`, day, line[1:])
	}
	return lines
}

// tenDays returns a file of 400 records a day, newest first. A theme begins on the sixth day.
// One more record has a stray date, and another has none.
func tenDays(t *testing.T) string {
	r := newRig(t)
	lines := []string{`{"at": "1970-01-02", "text": "stray stray stray"}`, `{"at": "soon", "text": "undated record left aside"}`}
	for day := 1; day <= 10; day++ {
		if day == 6 {
			r.themes.Topics = append(r.themes.Topics, planted.Numbered(9000, 60))
			r.themes.Topics[4].Weight, r.themes.Topics[4].Words[0] = 2, "\x1b[2Jnews"
		}
		lines = append(lines, dayOfMay(r, day, 400)...)
	}
	slices.Reverse(lines)
	return writeFile(t, "dated.jsonl", strings.Join(lines, "\n"))
}

func TestReplayWritesATimelineAndAHistory(t *testing.T) {
	file, out := tenDays(t), filepath.Join(t.TempDir(), "timeline.jsonl")
	history := streamd(t, 0, "replay", file, "--time-field", "at", "--topics", "6", "--out", out)
	contains(t, history, "2024-05-06  born", `\x1b[2Jnews`, "At 2024-05-10, step 11: 5 topics in 4,001 documents", "1 without a readable time left out", "soon")
	if strings.Contains(history, "\x1b") {
		t.Error("an escape is printed as it is")
	}
	timeline := string(must(os.ReadFile(out)))
	lines := slices.Collect(strings.Lines(timeline))
	for _, line := range lines {
		conforms(t, "model.json", line)
		contains(t, line, `"record_time":`, `"events":[`)
	}
	if s := decode[message.Step](t, lines[6]); len(lines) != 11 || s.RecordTime.Day() != 6 || len(s.Events) == 0 || len(s.Topics[0].Words) != 20 {
		t.Errorf("there are %d lines, and the seventh is %s", len(lines), lines[6])
	}
	p := launch(t, nil, "replay", file, "--time-field", "at", "--topics", "6", "--out", "-")
	p.wait(0)
	if p.out.String() != timeline {
		t.Error("standard output does not hold just the same timeline")
	}
	contains(t, streamd(t, 0, "replay", file, "--time-field", "at", "--topics", "6", "--time-zone", "+13:00"), "2024-05-07  born")
}

func TestReplayRefusesWrongFlags(t *testing.T) {
	file := writeFile(t, "in.txt", "some words here")
	for want, flags := range map[string][]string{
		"--time-field is not set": nil,
		`--step is "daily"`:       {"--time-field", "at", "--step", "daily"},
		"are both -":              {"--time-field", "at", "--out", "-", "--report", "-"},
		"is also an input":        {"--time-field", "at", "--report", file},
	} {
		contains(t, streamd(t, 2, append([]string{"replay", file}, flags...)...), want)
	}
}

func TestTheReportOfAReplay(t *testing.T) {
	b, report := newBrowser(t), filepath.Join(t.TempDir(), "report.html")
	streamd(t, 0, "replay", tenDays(t), "--time-field", "at", "--topics", "6", "--report", report)
	b.do(chromedp.Navigate("file://" + report))
	b.sees("position", "step 11 ")
	b.checkHostileWordsAreText()
	if got := b.eval("[...document.querySelectorAll('#overview .break')].map((gap) => gap.getBBox().width < 200)"); got != "true" {
		t.Errorf("the stray date's gap was not cut short: %q", got)
	}

	b.do(chromedp.KeyEvent(kb.ArrowLeft), chromedp.Click("#earlier"))
	b.sees("position", "step 9 ")
	b.do(chromedp.Focus("input#slider"), chromedp.KeyEvent(kb.Home))
	b.sees("topics", "stray")
	b.eval("Object.assign(document.getElementById('date'), {value: '2024-05-03'}).dispatchEvent(new Event('input'))")
	b.sees("position", "step 4 ")
	b.do(chromedp.SendKeys("#search", planted.Word(9003)))
	b.sees("topic-count", "0 of 4")
	b.do(chromedp.Click("#overview .mark.born"))
	b.sees("position", "step 7 ")
	b.sees("words", planted.Word(9003))
	b.do(chromedp.EmulateViewport(360, 700))
	eventually(t, "the report to fit a phone", func() bool { return b.eval("document.documentElement.scrollWidth <= 360") == "true" })
}

func TestAReportSaysWhenAStepHasNoTopics(t *testing.T) {
	b, timeline := newBrowser(t), page.NewTimeline(time.UTC, false)
	check(t, timeline.Add(message.NewStep(message.Model{Stamp: message.Stamp{Seq: 1}, RecordTime: time.Unix(3600, 0)}, nil)))
	var html strings.Builder
	check(t, timeline.Write(&html))
	b.do(chromedp.Navigate("file://" + writeFile(t, "report.html", html.String())))
	b.sees("topics", "too few documents")
}

func TestAThinnedReportShowsAnEventOfAnUnknownKind(t *testing.T) {
	b, timeline := newBrowser(t), page.NewTimeline(time.UTC, false)
	story := online.Topic{ID: 900, Label: "earthquake", Words: []online.Word{{Word: "tremor", P: 1}}}
	for i := range 3000 {
		m := message.Model{Stamp: message.Stamp{Seq: uint64(i + 1)}, RecordTime: time.Unix(int64(i)*3600, 0), Topics: []online.Topic{{ID: i / 10, Share: 1}}}
		var events []online.Event
		if i == 1001 {
			events = []online.Event{{Kind: "rumoured", Topic: story}}
		}
		check(t, timeline.Add(message.NewStep(m, events)))
	}
	var html strings.Builder
	check(t, timeline.Write(&html))
	b.do(chromedp.Navigate("file://" + writeFile(t, "report.html", html.String())))
	b.sees("notices", "1,501 of the 3,000 steps")
	b.do(chromedp.Click("#changes button"))
	b.sees("position", "step 1,003 ")
	b.sees("facts", "rumoured")
	b.sees("words", "tremor")
}
