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

// checkOutput finds out, before any long work, whether a flag's file can be written.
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

// writeOutput writes a file whole or not at all. "-" is standard output.
func (c call) writeOutput(path string, write func(io.Writer) error) error {
	buffered := func(w io.Writer) error {
		b := bufio.NewWriterSize(w, 1<<16)
		if err := write(b); err != nil {
			return err
		}
		return b.Flush()
	}
	if path == "-" {
		return buffered(c.out)
	}
	// A device, pipe or link is written through, and not replaced.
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

// progress shows a bar on a terminal until the function returned is called. A total of −1 gives a spinner.
func (c call) progress(title string, bytes bool, poll func() (done, total int64)) (stop func()) {
	if !view.IsTerminal(c.err) {
		return func() {}
	}
	_, total := poll()
	if total <= 0 {
		total = -1
	}
	bar := progressbar.NewOptions64(total, progressbar.OptionSetWriter(c.err), progressbar.OptionSetDescription(title),
		progressbar.OptionShowBytes(bytes), progressbar.OptionSetWidth(24), progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0))
	quit := make(chan struct{})
	var wg sync.WaitGroup
	wg.Go(func() {
		for tick := time.Tick(100 * time.Millisecond); ; {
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
