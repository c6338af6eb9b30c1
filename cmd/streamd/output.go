package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// outputBufferBytes trades a little memory for fewer system calls.
const outputBufferBytes = 1 << 16

// checkOutput checks that the file named by a flag can be written. Call it before any long work.
func checkOutput(flag, path string, inputs []string) error {
	if path == "" || path == "-" {
		return nil
	}
	if existing, err := os.Stat(path); err == nil {
		if existing.IsDir() {
			return usage(fmt.Sprintf("--%s: %s is a folder", flag, path))
		}
		if isAmong(path, inputs) {
			return usage(fmt.Sprintf("--%s: %s is also an input", flag, path))
		}
		return nil
	}
	probe, err := os.CreateTemp(filepath.Dir(path), ".streamd-*")
	if err != nil {
		return usage(fmt.Sprintf("--%s: cannot write %s: %v", flag, path, errors.Unwrap(err)))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// isAmong says whether a file exists, and is one of some others under any name.
func isAmong(path string, others []string) bool {
	existing, err := os.Stat(path)
	return err == nil && slices.ContainsFunc(others, func(other string) bool {
		info, err := os.Stat(other)
		return err == nil && os.SameFile(info, existing)
	})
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
