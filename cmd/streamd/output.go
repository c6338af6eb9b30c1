package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/streamd/streamd/cmd/streamd/internal/view"
)

const (
	// outputBufferBytes trades a little memory for fewer system calls.
	outputBufferBytes = 1 << 16
	// progressInterval is how often the bar is redrawn. A shorter one looks smoother, and writes more.
	progressInterval = 100 * time.Millisecond
	// progressWidth is the bar's width in columns. It leaves room for the figures on an 80-column line.
	progressWidth = 24
)

// checkOutput checks that the file named by a flag can be written. Call it before any long work.
func checkOutput(flag, path string, inputs []string) error {
	if path == "" || path == "-" {
		return nil
	}
	if existing, err := os.Stat(path); err == nil {
		if existing.IsDir() {
			return usage(fmt.Sprintf("--%s: %s is a folder", flag, path))
		}
		for _, input := range inputs {
			if info, err := os.Stat(input); err == nil && os.SameFile(info, existing) {
				return usage(fmt.Sprintf("--%s: %s is also an input", flag, path))
			}
		}
		return nil
	}
	probe, err := os.CreateTemp(filepath.Dir(path), ".streamd-*")
	if err != nil {
		return usage(fmt.Sprintf("--%s: cannot write %s: %v", flag, path, errors.Unwrap(err)))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// writeOutput writes a file atomically, by renaming a temporary one. The path "-" is standard output.
func (c call) writeOutput(path string, write func(io.Writer) error) error {
	buffered := func(w io.Writer) error {
		b := bufio.NewWriterSize(w, outputBufferBytes)
		if err := write(b); err != nil {
			return err
		}
		return b.Flush()
	}
	if path == "-" {
		return buffered(c.out)
	}
	// A device, pipe or symbolic link is written to directly, because a rename would replace it.
	target := fmt.Sprintf("%s.%d.tmp", path, os.Getpid())
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		target = path
	}
	f, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	if err := errors.Join(buffered(f), f.Close()); target == path {
		return err
	} else if err != nil {
		return errors.Join(err, os.Remove(target))
	}
	return os.Rename(target, path)
}

// progress shows a bar on a terminal until stop is called. If poll gives a total of −1, it shows a spinner.
func (c call) progress(title string, bytes bool, poll func() (done, total int64)) (stop func()) {
	if !view.IsTerminal(c.err) {
		return func() {}
	}
	_, total := poll()
	if total <= 0 {
		total = -1
	}
	bar := progressbar.NewOptions64(total, progressbar.OptionSetWriter(c.err), progressbar.OptionSetDescription(title),
		progressbar.OptionShowBytes(bytes), progressbar.OptionSetWidth(progressWidth), progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0))
	quit := make(chan struct{})
	var wg sync.WaitGroup
	wg.Go(func() {
		for tick := time.Tick(progressInterval); ; {
			done, _ := poll()
			_ = bar.Set64(done) // a bar that cannot be drawn is no reason to stop
			select {
			case <-quit:
				_ = bar.Clear()
				return
			case <-tick:
			}
		}
	})
	return func() {
		close(quit)
		wg.Wait()
	}
}

func unknownLength() (done, total int64) { return 0, -1 }
