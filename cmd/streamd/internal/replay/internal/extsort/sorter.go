// Package extsort sorts byte strings in bounded memory, by an external merge sort. It must not
// know what the strings mean.
package extsort

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
)

const (
	// fanIn is how many runs are merged at once. More save passes over the data, and each takes
	// the memory of a buffer and of one string.
	fanIn = 32
	// overheadBytes estimates the memory that a string takes besides its own bytes.
	overheadBytes = 48
)

// Sorter gathers strings, and returns them in lexicographic order. It must be closed.
type Sorter struct {
	budget  int
	pending [][]byte // the strings that are not yet in a run
	used    int      // the memory that those take
	file    *runFile // nil until the budget has been exceeded
}

// New returns a sorter that holds about budget bytes in memory, and the rest in a temporary file.
func New(budget int) *Sorter { return &Sorter{budget: budget} }

// Add takes a string, which the caller must not change afterwards.
func (s *Sorter) Add(item []byte) error {
	s.pending, s.used = append(s.pending, item), s.used+cap(item)+overheadBytes
	if s.used < s.budget {
		return nil
	}
	return s.spill()
}

// spill writes the pending strings as one run.
func (s *Sorter) spill() (err error) {
	if s.file == nil {
		s.file, err = newRunFile()
		if err != nil {
			return err
		}
	}
	err = s.file.addRun(s.eachPending)
	s.pending, s.used = nil, 0
	return err
}

func (s *Sorter) eachPending(use func([]byte) error) error {
	slices.SortFunc(s.pending, bytes.Compare)
	for _, item := range s.pending {
		if err := use(item); err != nil {
			return err
		}
	}
	return nil
}

// Each calls use with every string in order, and stops at the first error. Use may keep the
// strings. The context interrupts the passes that come before the first call.
func (s *Sorter) Each(ctx context.Context, use func([]byte) error) error {
	if s.file == nil {
		return s.eachPending(use)
	}
	if err := s.spill(); err != nil {
		return err
	}
	for len(s.file.runs) > fanIn {
		if err := s.mergePass(ctx); err != nil {
			return err
		}
	}
	return merge(ctx, s.file.runs, use)
}

// mergePass replaces the file by one with fewer and longer runs.
func (s *Sorter) mergePass(ctx context.Context) error {
	next, err := newRunFile()
	if err != nil {
		return err
	}
	old := s.file
	s.file = next
	for group := range slices.Chunk(old.runs, fanIn) {
		if err := next.addRun(func(write func([]byte) error) error { return merge(ctx, group, write) }); err != nil {
			return errors.Join(err, old.close())
		}
	}
	return old.close()
}

// Close removes the temporary file.
func (s *Sorter) Close() error {
	if s.file == nil {
		return nil
	}
	return s.file.close()
}

// merge calls use with the strings of some runs, in order.
func merge(ctx context.Context, runs []*io.SectionReader, use func([]byte) error) error {
	var open []*runReader // in the order of their current strings
	advance := func(r *runReader) error {
		more, err := r.advance()
		if more {
			at, _ := slices.BinarySearchFunc(open, r, func(a, b *runReader) int { return bytes.Compare(a.item, b.item) })
			open = slices.Insert(open, at, r)
		}
		return cmp.Or(err, ctx.Err())
	}
	for _, run := range runs {
		if err := advance(newRunReader(run)); err != nil {
			return err
		}
	}
	for len(open) > 0 {
		least := open[0]
		open = slices.Delete(open, 0, 1)
		if err := use(least.item); err != nil {
			return err
		}
		if err := advance(least); err != nil {
			return err
		}
	}
	return nil
}
