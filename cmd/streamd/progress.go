package main

import (
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/streamd/streamd/cmd/streamd/internal/view"
)

const (
	// progressInterval is how often the bar is redrawn. A shorter one looks smoother, and writes more.
	progressInterval = 100 * time.Millisecond
	// progressWidth is the bar's width in columns. It leaves room for the figures on an 80-column line.
	progressWidth = 24
)

// progressBar is a bar on standard error. It is nil if that is not a terminal.
type progressBar struct {
	mu      sync.Mutex // held while the bar is drawn or hidden
	bar     *progressbar.ProgressBar
	quit    chan struct{}
	drawing sync.WaitGroup
}

// progress shows a bar on a terminal until stop is called. If poll gives a total of −1, it shows a spinner.
func (c call) progress(title string, bytes bool, poll func() (done, total int64)) (stop func()) {
	return c.startProgress(title, bytes, poll).stop
}

// startProgress is like progress, for a caller that prints while the bar is shown.
func (c call) startProgress(title string, bytes bool, poll func() (done, total int64)) *progressBar {
	if !view.IsTerminal(c.err) {
		return nil
	}
	_, total := poll()
	if total <= 0 {
		total = -1
	}
	p := &progressBar{quit: make(chan struct{})}
	p.bar = progressbar.NewOptions64(total, progressbar.OptionSetWriter(c.err), progressbar.OptionSetDescription(title),
		progressbar.OptionShowBytes(bytes), progressbar.OptionSetWidth(progressWidth), progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0))
	p.drawing.Go(func() {
		for tick := time.Tick(progressInterval); ; {
			done, _ := poll()
			p.mu.Lock()
			_ = p.bar.Set64(done) // a bar that cannot be drawn is no reason to stop
			p.mu.Unlock()
			select {
			case <-p.quit:
				_ = p.bar.Clear()
				return
			case <-tick:
			}
		}
	})
	return p
}

// hide keeps the bar off the screen while write runs.
func (p *progressBar) hide(write func() error) error {
	if p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		_ = p.bar.Clear()
	}
	return write()
}

func (p *progressBar) stop() {
	if p != nil {
		close(p.quit)
		p.drawing.Wait()
	}
}

func unknownLength() (done, total int64) { return 0, -1 }
