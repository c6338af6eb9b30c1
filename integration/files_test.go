//go:build unix

package integration

import (
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
)

func corpus(source planted.Source, documents int) string {
	var b strings.Builder
	rng := rand.New(rand.NewPCG(1, 1))
	for range documents {
		b.WriteString(source.Text(rng, 25) + "\n")
	}
	return b.String()
}

// fitted runs fit, and returns the path of the model and the model.
func fitted(t *testing.T, args ...string) (string, message.Model) {
	out := filepath.Join(t.TempDir(), "model.json")
	streamd(t, 0, append([]string{"fit", "--out", out}, args...)...)
	return out, decode[message.Model](t, string(must(os.ReadFile(out))))
}

func checkThemes(t *testing.T, m message.Model, source planted.Source) {
	t.Helper()
	for i, theme := range source.Topics {
		if distance, at := theme.Distance(m.Topics); distance > 0.15 || math.Abs(m.Topics[at].Share*float64(len(source.Topics))-1) > 0.25 {
			t.Errorf("theme %d is off by %.2f, with share %.3f", i, distance, m.Topics[at].Share)
		}
	}
}

func TestFit(t *testing.T) {
	t.Parallel()
	source := planted.Everyday()
	text := corpus(source, 3000) + "short\n"
	path, m := fitted(t, writeFile(t, "a.txt", text), "--workers", "1")
	checkThemes(t, m, source)

	p := launch(t, func(c *exec.Cmd) { c.Stdin = strings.NewReader(text) }, "fit", "-", "--workers", "3", "--out", "-")
	p.wait(0)
	if p.out.String() != string(must(os.ReadFile(path))) {
		t.Error("standard input on three workers gives another model")
	}
	contains(t, p.log.String(), "1 rejected as too_short, first standard input:3001", "8 distinct themes")
	contains(t, streamd(t, 0, "fit", writeFile(t, "a.txt", text)), "8 topics in 3,000 documents (1 rejected)", "orbit", "oven")
}

// The file is longer than the sample, so its last topics appear only after the first whitening basis is computed.
func TestFitOfASortedFile(t *testing.T) {
	t.Parallel()
	source, text := planted.New(6, 60), ""
	for i := range source.Topics {
		text += corpus(planted.Source{Topics: source.Topics[i : i+1], Alpha0: 1}, 5000)
	}
	_, m := fitted(t, writeFile(t, "sorted.txt", text), "--topics", "6", "--sample", "3000")
	checkThemes(t, m, source)
}

func TestMistakesAreNamed(t *testing.T) {
	t.Parallel()
	text := writeFile(t, "a.txt", "rocket orbit moon\n")
	for _, c := range []struct {
		status int
		want   string
		args   []string
	}{
		{2, "did you mean fit?", []string{"fitt"}},
		{2, "fit needs FILE", []string{"fit"}},
		{2, "no flag --topcs; did you mean --topics?", []string{"fit", text, "--topcs", "3"}},
		{2, `--topics is "many"`, []string{"fit", text, "--topics", "many"}},
		{2, "is also an input", []string{"fit", text, "--out", text}},
		{2, "--out: cannot write", []string{"fit", text, "--out", "/no/such/dir/m.json"}},
		{1, "/no/such: no such file", []string{"fit", "/no/such"}},
		{1, `it has "body"`, []string{"fit", writeFile(t, "a.jsonl", `{"body": "rocket orbit moon"}`)}},
		{1, "holds no documents", []string{"fit", writeFile(t, "empty", "")}},
		{1, "the daemon needs 200", []string{"demo", text, "--exit", "--listen", "127.0.0.1:0"}},
		{2, "--kafka-brokers is not set", []string{"config", "check"}},
		{2, "needs one of: check, print", []string{"config"}},
		{0, "topics: 7  # from --topics", []string{"config", "print", "--topics", "7"}},
		{0, "found       5 of the 5 planted", []string{"bench", "--topics", "5", "--documents", "4000", "--words", "500"}},
		{0, "snapshot format 3", []string{"version"}},
		{0, "--kafka-brokers HOST:PORT", []string{"run", "--help"}},
	} {
		contains(t, streamd(t, c.status, c.args...), c.want)
	}
}
