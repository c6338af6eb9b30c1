//go:build unix

package integration

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

const families, familySize = 4, 4

// familyRecords returns dated records of planted families of topics. The first word of each family is hostile.
func familyRecords() (lines []string) {
	source, rng := planted.Families(families, familySize, 40), rand.New(rand.NewPCG(1, 1))
	for i, topic := range source.Topics {
		topic.Words[0] = hostile[i/familySize]
	}
	for i := range 3000 {
		lines = append(lines, string(must(json.Marshal(map[string]any{"tokens": source.Words(rng, 40), "time": fmt.Sprint("2024-05-0", 1+i/1500)}))))
	}
	return lines
}

// checkFamilies checks that each group holds the topics of one family, and is named by its first word.
func checkFamilies(t *testing.T, m message.Model) {
	t.Helper()
	paths := must(m.Paths())
	for _, topic := range m.Top(5).Topics {
		own, path := topic.Words, paths[topic.ID]
		if len(path) != 1 || len(path[0].Topics) != familySize || !slices.ContainsFunc(own, func(w online.Word) bool {
			return slices.Contains(hostile, w.Word) && strings.Contains(path[0].Label, w.Word)
		}) {
			t.Errorf("topic %d, with %v, is in %v", topic.ID, own, path)
		}
	}
}

func TestGroupsAreExported(t *testing.T) {
	t.Parallel()
	path, m := fitted(t, writeFile(t, "in.jsonl", strings.Join(familyRecords(), "\n")), "--topics", "16")
	checkFamilies(t, m)
	sheet, outline := streamd(t, 0, "export", path, "--format", "groups"), streamd(t, 0, "export", path, "--format", "tree")
	rows := must(csv.NewReader(strings.NewReader(sheet)).ReadAll())
	if len(rows) != 1+len(m.Topics) || strings.Join(rows[0], " ") != "topic label share group_1 group_label_1" || strings.ContainsAny(sheet+outline, "\x1b\u009b") {
		t.Fatalf("exported %q and %q", sheet, outline)
	}
	for i, row := range rows[1:] {
		if g := m.Groups[i/familySize]; row[0] != fmt.Sprint(g.Topics[i%familySize]) || row[3] != fmt.Sprint(g.ID) || row[4][0] == '=' {
			t.Errorf("row %d is %q, and its group is %v", i, row, g)
		}
	}
	contains(t, outline, fmt.Sprintf("%%  group %d: ", m.Groups[0].ID), fmt.Sprintf("%%      topic %d: ", m.Groups[0].Topics[0]))

	export := func(status int, groups []online.Group) string {
		m.Groups = groups
		return streamd(t, status, "export", writeFile(t, "m.json", string(must(json.Marshal(m)))), "--format", "groups")
	}
	if got := export(0, nil); got != sheet {
		t.Errorf("a file without groups gives %q, want %q", got, sheet)
	}
	contains(t, export(1, []online.Group{{ID: 5, Parent: 5}}), "group 5", "a parent that comes before it")
	contains(t, export(1, []online.Group{{ID: 1, Topics: []int{3, 3}}}), "topic 3 is listed twice")
}

// browseGroups opens and walks the tree of a page, by mouse and keys.
func (b browser) browseGroups(m message.Model) {
	b.t.Helper()
	rows := func(want int) {
		b.t.Helper()
		eventually(b.t, fmt.Sprint(want, " rows"), func() bool { return b.eval("document.querySelectorAll('#topics li').length") == fmt.Sprint(want) })
	}
	b.do(chromedp.EmulateViewport(1400, 1400))
	rows(len(m.Topics))
	b.do(chromedp.Click("input#grouped"))
	rows(families)
	b.checkHostileWordsAreText()

	g := m.Groups[1]
	b.do(chromedp.Click(fmt.Sprint("#group-", g.ID)))
	rows(families + familySize)
	b.sees("facts", fmt.Sprintf("Topic %d ", g.Topics[0]))
	if got := b.eval("document.getElementById('path').textContent"); got != "In "+g.Label {
		b.t.Errorf("the path is %q, and the group is %q", got, g.Label)
	}
	if got := b.eval("document.getElementById('map') ? document.querySelectorAll('#map circle:not(.dim)').length : 'no map'"); got != "no map" && got != fmt.Sprint(familySize) {
		b.t.Errorf("the map singles out %s topics", got)
	}
	b.do(chromedp.KeyEvent(kb.ArrowDown + kb.ArrowDown))
	b.sees("facts", fmt.Sprintf("Topic %d ", g.Topics[1]))
	b.do(chromedp.KeyEvent(kb.ArrowUp + kb.ArrowUp + kb.ArrowLeft))
	rows(families)
	b.do(chromedp.KeyEvent(kb.End + kb.Enter))
	rows(families + familySize)
	b.sees("facts", fmt.Sprintf("Topic %d ", m.Groups[families-1].Topics[0]))

	b.do(chromedp.SendKeys("#search", planted.Word(41))) // a word of one topic
	b.sees("topic-count", " of 16")
	if got := b.eval("document.querySelectorAll('#topics [data-group]').length + ' ' + (document.querySelectorAll('#topics [data-topic]').length > 0)"); got != "0 true" {
		b.t.Errorf("groups and topics found: %s", got)
	}
	b.do(chromedp.EmulateViewport(360, 700))
	eventually(b.t, "the page to fit a phone", func() bool { return b.eval("document.documentElement.scrollWidth <= 360") == "true" })
}

func TestGroupsOnThePageAndInReports(t *testing.T) {
	r, lines := newRig(t), familyRecords()
	b := newBrowser(t)
	for _, line := range lines {
		r.producer.Produce(t.Context(), kgo.StringRecord(line), nil)
	}
	check(t, r.producer.Flush(t.Context()))
	p := r.run("--topics", "16")
	p.settled(len(lines))
	status, body := p.get("/v1/topics")
	if status != http.StatusOK {
		t.Fatal(body)
	}
	conforms(t, "model.json", body)
	live := decode[message.Model](t, body)
	checkFamilies(t, live)
	b.do(chromedp.Navigate(p.url()))
	b.browseGroups(live)
	p.stop()

	file, report := writeFile(t, "in.jsonl", strings.Join(lines, "\n")), filepath.Join(t.TempDir(), "report.html")
	_, m := fitted(t, file, "--topics", "16", "--report", report)
	b.do(chromedp.Navigate("file://" + report))
	b.browseGroups(m)

	timeline := filepath.Join(t.TempDir(), "timeline.jsonl")
	streamd(t, 0, "replay", file, "--time-field", "time", "--step", "1d", "--topics", "16", "--out", timeline, "--report", report)
	steps := strings.Split(strings.TrimSpace(string(must(os.ReadFile(timeline)))), "\n")
	b.do(chromedp.Navigate("file://" + report))
	b.browseGroups(decode[message.Model](t, steps[len(steps)-1]))
}
