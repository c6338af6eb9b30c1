package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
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
