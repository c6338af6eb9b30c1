//go:build unix

package integration

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

func TestFitChoosesTheNumberOfTopics(t *testing.T) {
	t.Parallel()
	in := writeFile(t, "a.txt", corpus(planted.New(7, 60), 1000))
	contains(t, streamd(t, 0, "fit", in, "--topics", "auto"), "7 topics in", "auto chose 7: held-out documents confirm 7 distinct themes")
	contains(t, streamd(t, 2, "fit", in, "--topics", "some"), "from 1 to 2000, or auto")
	contains(t, streamd(t, 2, "bench", "--topics", "auto"), "give their number")
}

func TestTheDaemonKeepsItsChosenNumber(t *testing.T) {
	r := newRig(t)
	var before []int
	for range 2 {
		r.produce(600)
		p := r.run("--topics", "auto")
		status, ids := p.settled(r.sent), r.ids(p.topics())
		if m := status.Model; m.Topics != 4 || m.TopicsAsked != 4 || before != nil && !slices.Equal(ids, before) {
			t.Fatalf("%d of %d topics; the ids are %v, and were %v", m.Topics, m.TopicsAsked, ids, before)
		}
		p.kill()
		contains(t, p.log.String(), "auto chose 4")
		before = ids
	}
}

const markupName = `=<img src=x onerror="window.pwned=1">: one`

// pinsFile pins the second of some themes, in capitals, and a topic whose seed is in no document.
func pinsFile(t testing.TB, themes planted.Source) string {
	return writeFile(t, "pins.txt", "\ufeff# two topics\r\n"+markupName+": "+strings.ToUpper(strings.Join(themes.Topics[1].Words[20:23], ", "))+"\r\n\r\nUnseen: zebra\r\n")
}

// checkPins fails unless a model has the topics of pinsFile, under the first two ids, and each other theme once.
func checkPins(t testing.TB, m message.Model, themes planted.Source) {
	t.Helper()
	distance, at := themes.Topics[1].Distance(m.Topics)
	theme, unseen := m.Topics[at], m.Topics[len(m.Topics)-1]
	if distance > maxDistance || theme.ID != 0 || theme.Label != markupName || !theme.Pinned || len(m.Topics) != len(themes.Topics)+1 {
		t.Errorf("of %d topics, %d %q is nearest to the pinned theme, at %.2f", len(m.Topics), theme.ID, theme.Label, distance)
	}
	if unseen.ID != 1 || unseen.Label != "Unseen" || !unseen.Pinned || unseen.Share != 0 || !slices.Equal(unseen.Words, []online.Word{{Word: "zebra", P: 1}}) {
		t.Errorf("the last topic is %d %q", unseen.ID, unseen.Label)
	}
}

func TestPinnedTopicsOnFiles(t *testing.T) {
	t.Parallel()
	source := planted.New(4, 60)
	pins, text, report := pinsFile(t, source), corpus(source, 800), filepath.Join(t.TempDir(), "report.html")
	model, m := fitted(t, writeFile(t, "a.txt", text), "--topics", "auto", "--pinned-topics", pins, "--report", report)
	checkPins(t, m, source)
	contains(t, streamd(t, 0, "export", model), `0,"'=<img`, "1,Unseen,0,1,zebra,1")
	contains(t, streamd(t, 0, "infer", model, writeFile(t, "b.txt", "zebra zebra zebra"), "--csv"), ",1,Unseen,")

	dated, timeline := "time,text\n", filepath.Join(t.TempDir(), "timeline.html")
	for i, line := range strings.Split(strings.TrimSpace(text), "\n") {
		dated += fmt.Sprintf("2026-01-0%d,%s\n", 1+i/300, line)
	}
	contains(t, streamd(t, 0, "replay", writeFile(t, "a.csv", dated), "--time-field", "time", "--topics", "auto", "--pinned-topics", pins, "--report", timeline), markupName, "auto chose 4")

	b := newBrowser(t)
	for _, page := range []string{report, timeline} {
		b.do(chromedp.Navigate("file://" + page))
		b.sees("topics", markupName)
		b.sees("topic-1", "pinned")
		b.do(chromedp.Click("#topic-1"))
		b.sees("facts", "Topic 1 · pinned")
		b.sees("words", "zebra")
		if got := b.eval("[window.pwned, document.images.length, document.getElementById('main').innerHTML.includes('NaN')]"); got != ",0,false" {
			t.Errorf("a name became markup, or a number is missing: %s", got)
		}
	}
}

func TestABadFileOfPinsIsRefused(t *testing.T) {
	t.Parallel()
	in := writeFile(t, "a.txt", corpus(planted.New(2, 30), 100))
	for content, want := range map[string]string{
		"# nothing\n":            "names no topic",
		"A: apple\nbanana\n":     "pins.txt:2: there is no colon",
		"A: apple\nA: pear\n":    `pins.txt:2: "A" is also on line 1`,
		"A:\n":                   `"A" has 0 seed words`,
		": apple\n":              "the name is empty",
		"A: apple, the\n":        `the seed "the" is dropped`,
		"A\x1b[2J: apple, pears": `"A\x1b[2J" has a control character`,
	} {
		contains(t, streamd(t, 2, "fit", in, "--pinned-topics", writeFile(t, "pins.txt", content)), "--pinned-topics", want)
	}
	streamd(t, 0, "fit", in, "--pinned-topics", writeFile(t, "pins.txt", "A: the"), "--keep-words", "the")
}

func TestPinsOutlastAKillAndAChangeOfLeader(t *testing.T) {
	r := newRig(t)
	flags := []string{"--topics", "auto", "--pinned-topics", pinsFile(t, r.themes)}
	r.produce(600)
	p := r.run(flags...)
	p.settled(r.sent)
	r.produce(10) // This goes into the journal.
	p.settled(r.sent)
	p.kill()
	p = r.run(flags...)
	p.settled(r.sent)
	checkPins(t, p.topics(), r.themes)
	_, published := p.get("/v1/topics")
	conforms(t, "model.json", published)
	p.stop()

	f := newFleet(r, 1, flags...)
	f.verify("the seeding")
	contains(t, streamd(t, 1, r.args("--cluster", "--topics", "auto")...), `--pinned-topics is "0 topics`)
	f.join()
	f.remove(true).stop()
	f.verify("the leader left")
	checkPins(t, f.models.model(f.sent), r.themes)
}
