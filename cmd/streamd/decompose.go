package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"sync/atomic"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/decompose"
)

const (
	// These limits catch a mistyped flag before it exhausts the memory.
	maxRank, maxSketches, maxStarts, maxWorkers = 2000, 1000, 1024, 1024
	// minSketchLength is the shortest sketch that package sketch supports.
	minSketchLength = 256
)

type decomposeCommand struct {
	decompose.Options
	out string
}

func decomposeFlags(flags *pflag.FlagSet) action {
	d := new(decomposeCommand)
	flags.IntVar(&d.Rank, "rank", 0, "components to find")
	flags.StringVar((*string)(&d.Method), "method", "auto", "residual or power for a symmetric tensor, als or plain-als for any; auto is residual or als")
	flags.IntVar(&d.Count, "sketches", 10, "number of sketches")
	flags.IntVar(&d.Length, "sketch-length", 0, "cells in a sketch, a power of two from 256; by default it suits the shape and rank")
	flags.IntVar(&d.Starts, "starts", 0, "random starts for each component: by default 30, or 10 for als")
	flags.IntVar(&d.Steps, "steps", 30, "iterations from each start")
	flags.Uint64Var(&d.Seed, "seed", 1, "seed of all random choices")
	flags.IntVar(&d.Workers, "workers", 0, "threads to compute on; by default one for each core")
	flags.Float64Var(&d.MaxMemory, "max-memory", 0, "the most memory to plan for, in `GiB`; by default all that the process can have")
	flags.StringVar(&d.out, "out", "", "write the result to `FILE`: NumPy's format if it ends in .npz, else JSON; - is standard output")
	return d.run
}

func (d *decomposeCommand) check(args []string) error {
	switch {
	case d.Rank < 1 || d.Rank > maxRank:
		return usage(fmt.Sprintf("--rank is %d: want a whole number from 1 to %d", d.Rank, maxRank))
	case !d.Method.Valid():
		return usage(fmt.Sprintf("--method is %q: want auto, residual, power, als or plain-als", d.Method))
	case d.Count < 1 || d.Count > maxSketches:
		return usage(fmt.Sprintf("--sketches is %d: want a whole number from 1 to %d", d.Count, maxSketches))
	case d.Length != 0 && (d.Length < minSketchLength || d.Length&(d.Length-1) != 0):
		return usage(fmt.Sprintf("--sketch-length is %d: want a power of two from %d up", d.Length, minSketchLength))
	case !(d.MaxMemory >= 0):
		return usage(fmt.Sprintf("--max-memory is %g: want a positive number of GiB", d.MaxMemory))
	case min(d.Starts, d.Steps, d.Workers) < 0 || d.Starts > maxStarts || d.Workers > maxWorkers:
		return usage("--starts and --workers are from 0 to 1024, and --steps is not negative")
	}
	return checkOutput("out", d.out, args)
}

// countingReader counts the bytes read, for the progress bar. It fails once its context has ended.
type countingReader struct {
	ctx context.Context
	io.Reader
	n atomic.Int64
}

func (w *countingReader) Read(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := w.Reader.Read(p)
	w.n.Add(int64(n))
	return n, err
}

func (d *decomposeCommand) run(ctx context.Context, c call) error {
	if err := d.check(c.args); err != nil {
		return err
	}
	src, size := &countingReader{ctx: ctx, Reader: c.in}, int64(-1)
	if c.args[0] != "-" {
		f, err := os.Open(c.args[0])
		if err != nil {
			return err
		}
		defer f.Close()
		if info, err := f.Stat(); err == nil {
			size = info.Size()
		}
		src.Reader = f
	}
	var percent atomic.Int64
	d.Progress = func(done float64) { percent.Store(int64(100 * done)) }
	stop := c.progress("sketching", true, func() (int64, int64) { return src.n.Load(), size })
	sketched, err := decompose.Read(src, d.Options)
	stop()
	if err != nil {
		return fmt.Errorf("%s: %w", c.args[0], err)
	}
	// The total is above 100, so that the bar stays up until the solver returns.
	stop = c.progress("solving", false, func() (int64, int64) { return percent.Load(), 101 })
	result, err := sketched.Solve(ctx)
	stop()
	if err != nil {
		return err
	}
	return d.report(c, result)
}

func (d *decomposeCommand) report(c call, r *decompose.Result) error {
	log := c.logger()
	for _, warning := range r.Warnings {
		log.Warn().Msg(warning)
	}
	write := func(w io.Writer) error { return json.NewEncoder(w).Encode(r) }
	if strings.HasSuffix(strings.ToLower(d.out), ".npz") {
		write = r.WriteNPZ
	}
	if d.out != "" {
		if err := c.writeOutput(d.out, write); err != nil || d.out == "-" {
			return err
		}
	}
	return c.print(
		fmt.Sprintf("%d×%d×%d, by %s on %d sketches of length %d", r.Shape[0], r.Shape[1], r.Shape[2], r.Method, r.Sketches, r.Length),
		fmt.Sprintf("values    %s", strings.Trim(fmt.Sprintf("%.5g", r.Values), "[]")),
		fmt.Sprintf("residual  about %.3f of the tensor's norm", r.Residual),
	)
}
