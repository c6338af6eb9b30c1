//go:build unix

package integration

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/planted"
)

type browser struct {
	t   *testing.T
	ctx context.Context
	// abort ends a call that hangs. Each call is timed by itself, since a parallel test may wait long for its turn.
	abort context.CancelFunc
}

func newBrowser(t *testing.T) browser {
	var path string
	for _, name := range []string{"google-chrome", "chromium-browser", "chromium"} {
		if found, err := exec.LookPath(name); err == nil {
			path = found
		}
	}
	if path == "" {
		t.Skip("the page is not tested: there is no chromium on PATH")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.WindowSize(1400, 1000), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, abort := context.WithCancel(context.Background())
	t.Cleanup(abort)
	ctx, stop := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	return browser{t, ctx, abort}
}

func (b browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	defer time.AfterFunc(3*patience, b.abort).Stop()
	check(b.t, chromedp.Do(b.ctx, actions...))
}

func (b browser) eval(expression string) string {
	b.t.Helper()
	defer time.AfterFunc(3*patience, b.abort).Stop()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	check(b.t, err)
	return text
}

func (b browser) sees(id, want string) {
	b.t.Helper()
	eventually(b.t, want+" in #"+id, func() bool { return strings.Contains(b.eval("document.getElementById('"+id+"').innerText"), want) })
}

func (b browser) checkHostileWordsAreText() {
	b.t.Helper()
	b.sees("topics", hostile[1])
	b.sees("topics", hostile[2])
	if got := b.eval("[window.pwned, document.images.length, document.scripts.length]"); got != ",0,2" {
		b.t.Errorf("a word became markup: %s", got)
	}
}

func TestThePage(t *testing.T) {
	r := newRig(t)
	b, p := newBrowser(t), r.run("--http-token", "t")
	p.token = "t"
	b.do(chromedp.Navigate(p.url()), chromedp.SendKeys("#token", "t"+kb.Enter, chromedp.NodeVisible))
	r.produce(50)
	b.sees("warming", "50 of the first 200")

	lines := hostileRecords(r, 1500)
	for _, line := range lines {
		r.producer.Produce(t.Context(), kgo.StringRecord(line), nil)
	}
	r.sent += len(lines)
	p.settled(r.sent)
	b.checkHostileWordsAreText()

	r.themes.Topics = append(r.themes.Topics, planted.Numbered(9000, 60))
	r.themes.Topics[4].Weight = 2
	for _, line := range hostileRecords(r, 1000) {
		r.send(kgo.StringRecord(line))
	}
	seq := p.settled(r.sent).Seq
	b.sees("changes", "born")
	eventually(t, "the last update", func() bool { return b.eval("document.getElementById('main').dataset.seq") == fmt.Sprint(seq) })

	m := p.topics()
	b.do(chromedp.Click(fmt.Sprint("#topic-", m.Topics[1].ID)))
	b.sees("facts", fmt.Sprintf("Topic %d ", m.Topics[1].ID))
	b.do(chromedp.KeyEvent(kb.ArrowDown))
	b.sees("facts", fmt.Sprintf("Topic %d ", m.Topics[2].ID))
	b.do(chromedp.SendKeys("#search", planted.Word(9003)))
	b.sees("topic-count", "1 of 5")
	b.do(chromedp.SendKeys("#text", strings.Join(r.themes.Topics[4].Words[:9], " ")), chromedp.Click("#infer button"))
	b.sees("answer", "100.0%")
	b.do(chromedp.SendKeys("#text", strings.Repeat(" unfamiliar", 9)), chromedp.Click("#infer button"))
	b.sees("answer", "No topic explains this text well")
	b.do(chromedp.EmulateViewport(360, 700))
	eventually(t, "the page to fit a phone", func() bool { return b.eval("document.documentElement.scrollWidth <= 360") == "true" })

	bands := b.eval("document.querySelectorAll('#history path').length")
	p.stop()
	b.sees("state", "connection lost")
	p = r.run()
	b.do(chromedp.Navigate(p.url()))
	b.sees("changes", "born")
	if bands == "0" || b.eval("document.querySelectorAll('#history path').length") != bands {
		t.Error("the history did not survive the restart")
	}

	report := filepath.Join(t.TempDir(), "report.html")
	streamd(t, 0, "fit", writeFile(t, "in.jsonl", strings.Join(lines, "\n")), "--report", report, "--examples", "text")
	b.do(chromedp.Navigate("file://" + report))
	b.sees("examples", "in.jsonl:")
	b.checkHostileWordsAreText()
}
