//go:build unix

package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
)

// private is in every text of these tests, and in no model: a mail address is not a word.
const private = "someone@example.com"

// ticket returns the i-th of a series of JSON records. It is of theme i modulo their number alone, and its id says so.
func (r *rig) ticket(i int) string {
	theme := i % len(r.themes.Topics)
	text := planted.Source{Topics: r.themes.Topics[theme : theme+1], Alpha0: 1}.Text(r.rng, 12)
	day := time.Date(2024, 5, 1+i/400, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	return fmt.Sprintf(`{"key": "%d-%d", "day": %q, "text": "%s %d %s"}`, theme, i, day, private, i, text)
}

func (r *rig) sendTickets(n int) {
	records := make([]*kgo.Record, n)
	for i := range records {
		records[i] = kgo.StringRecord(r.ticket(r.sent + i))
	}
	r.send(records...)
}

// checkTicketExamples checks that each theme's topic has three of its tickets. The function gives a ticket's id by its theme and number.
func (r *rig) checkTicketExamples(m message.Model, idOf func(theme, i int) string) {
	r.t.Helper()
	for theme := range r.themes.Topics {
		_, at := r.themes.Topics[theme].Distance(m.Topics)
		examples := m.Topics[at].Examples
		if len(examples) != 3 {
			r.t.Errorf("theme %d has the examples %q", theme, examples)
		}
		for _, e := range examples {
			var i int
			if _, err := fmt.Sscanf(e.Text, private+" %d ", &i); err != nil || i%len(r.themes.Topics) != theme || e.ID != idOf(theme, i) {
				r.t.Errorf("theme %d has the example %q", theme, e)
			}
		}
	}
}

func byKey(theme, i int) string { return fmt.Sprint(theme, "-", i) }

func TestExamplesOfFiles(t *testing.T) {
	r := newRig(t)
	var lines []string
	for i := range 800 {
		lines = append(lines, r.ticket(i))
	}
	file, dir := writeFile(t, "in.jsonl", strings.Join(lines, "\n")), t.TempDir()
	byLine := func(_, i int) string { return fmt.Sprint(file, ":", i+1) }
	for _, command := range [][]string{{"fit"}, {"replay", "--time-field", "day"}} {
		// run returns the last model, and all that was written.
		run := func(flags ...string) (message.Model, string) {
			out, report := filepath.Join(dir, "out"), filepath.Join(dir, "report.html")
			shown := streamd(t, 0, append(append([]string{command[0], file, "--topics", "4", "--out", out, "--report", report}, command[1:]...), flags...)...)
			models := strings.Split(strings.TrimSpace(string(must(os.ReadFile(out)))), "\n")
			conforms(t, "model.json", models[len(models)-1])
			return decode[message.Model](t, models[len(models)-1]), fmt.Sprint(shown, models, string(must(os.ReadFile(report))))
		}
		m, _ := run("--examples", "text")
		r.checkTicketExamples(m, byLine)
		m, _ = run("--examples", "text", "--id-field", "key")
		r.checkTicketExamples(m, byKey)
		for level, want := range map[string]int{"id": 3, "off": 0} {
			if m, all := run("--examples", level); len(m.Topics[0].Examples) != want || strings.Contains(all, private) {
				t.Errorf("%s with --examples %s has the examples %q, or has written a text", command[0], level, m.Topics[0].Examples)
			}
		}
	}
}

func TestExamplesOutlastAKillAndNotTheirSetting(t *testing.T) {
	r := newRig(t)
	flags := []string{"--topics", "4", "--examples", "text", "--id-field", "key"}
	r.sendTickets(200)
	p := r.run(flags...)
	p.settled(r.sent)
	r.sendTickets(600) // These go into the journal, and hold most of the best examples.
	p.settled(r.sent)
	before := p.topics()
	r.checkTicketExamples(before, byKey)
	p.kill()
	if journals := must(filepath.Glob(r.dir + "/*.journal")); len(journals) == 0 {
		t.Fatal("there is no journal")
	}
	p = r.run(flags...)
	p.settled(r.sent)
	if !reflect.DeepEqual(p.topics(), before) {
		t.Errorf("the model was %+v, and is %+v", before, p.topics())
	}
	p.stop()

	sent := subscribe(t, r.nats.connect(), "streamd.>")
	p = r.run("--topics", "4", "--examples", "id")
	p.await("a new model", func(s message.Status) bool { return s.NATS.Published > before.Seq })
	all := streamd(t, 0, "watch", "--once", "--nats-url", r.nats.url()) + strings.Join(sent.all(), "")
	for _, path := range []string{"/v1/topics", "/v1/model", "/v1/view"} {
		_, body := p.get(path)
		all += body
	}
	if strings.Contains(all, private) || len(p.topics().Topics[0].Examples) != 3 {
		t.Errorf("with ids alone, the daemon sends %.3000s", all)
	}
}

func TestExamplesOfACluster(t *testing.T) {
	r := newRig(t)
	f := newFleet(r, 2, "--topics", "4", "--examples", "text", "--id-field", "key")
	f.awaitBalance()
	r.sendTickets(4000)
	m := f.models.model(r.sent)
	r.checkTicketExamples(m, byKey)
	for _, p := range f.instances {
		s := p.await("the last model", func(s message.Status) bool { return s.Seq == m.Seq })
		if !reflect.DeepEqual(p.topics(), m) {
			t.Errorf("instance %s has another model than NATS", s.Cluster.Instance)
		}
	}
}
