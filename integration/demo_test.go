//go:build unix

package integration

import (
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

const storyNotice = "slips in a made-up story"

var (
	demoArgs  = []string{"demo", "--listen", "127.0.0.1:0"}
	alertLine = regexp.MustCompile(`(?m)^[\d:]+ +(emerged|born|surged) +(\d+) .*$`)
	livePage  = regexp.MustCompile(`still running at (\S+)\. `)
)

// checkDemoStory checks that the demo has owned up to its story, and has then announced it.
// The only other alert allowed is that the story has become a topic.
func checkDemoStory(t *testing.T, out string) {
	t.Helper()
	_, after, _ := strings.Cut(out, storyNotice)
	alerts := alertLine.FindAllStringSubmatch(out, -1)
	if len(alerts) == 0 {
		t.Fatalf("there is no alert in:\n%s", out)
	}
	first, id := alerts[0][0], alerts[0][2]
	contains(t, after, first)
	contains(t, first, "emerged", "volcano")
	for _, alert := range alerts[1:] {
		if alert[1] != "born" || alert[2] != id {
			t.Errorf("there is another alert: %s", alert[0])
		}
	}
}

func TestTheDemoCatchesItsStory(t *testing.T) {
	t.Parallel()
	p := launch(t, nil, demoArgs...)
	eventually(t, "the final topics", func() bool { return livePage.MatchString(p.out.String()) })
	out := p.out.String()
	contains(t, out, "Go standard library", "model 1:", "Final topics: 20 topics", "goroutine")
	checkDemoStory(t, out)

	p.address = livePage.FindStringSubmatch(out)[1]
	_, view := p.get("/v1/view")
	stories := decode[struct{ Emerging []online.Topic }](t, view).Emerging
	if len(stories) != 1 {
		t.Fatalf("the page has the stories %+v", stories)
	}
	contains(t, stories[0].Label, "volcano")
	contains(t, strings.ToLower(fmt.Sprint(stories[0].Examples)), "volcano")
	p.stop()
}

func TestTheDemoOnOtherDocuments(t *testing.T) {
	t.Parallel()
	args := slices.Concat(demoArgs, []string{"--exit"})
	bare := launch(t, func(c *exec.Cmd) { c.Env = append(c.Env, "GOROOT=", "PATH=") }, args...)
	own := launch(t, nil, append(args, writeFile(t, "a.csv", "text\n"+corpus(planted.New(3, 30), 500)))...)
	bare.wait(0)
	// The model has room to spare, so the story may have joined the eight themes. That depends on where the updates fell.
	topics := 8 + strings.Count(bare.out.String(), " born ")
	contains(t, bare.out.String(), "no Go source tree was found", fmt.Sprintf("Final topics: %d topics in 8,024 documents", topics), "orbit")
	checkDemoStory(t, bare.out.String())
	own.wait(0)
	contains(t, own.out.String(), "a.csv", "Final topics: 3 topics in 500 documents")
	if strings.Contains(own.out.String(), storyNotice) {
		t.Error("the demo claims to have added to the user's documents")
	}
}
