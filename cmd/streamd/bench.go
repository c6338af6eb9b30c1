package main

import (
	"context"
	"encoding/json"
	"fmt"
	"sync/atomic"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/bench"
	"github.com/streamd/streamd/cmd/streamd/internal/view"
)

const (
	// minBenchDocuments leaves each stage of the benchmark some documents to time.
	minBenchDocuments = 1000
	// The vocabulary must be large enough to tell topics apart, and small enough to generate in memory.
	minBenchWords, maxBenchWords = 100, 10_000_000
)

func benchFlags(flags *pflag.FlagSet) action {
	documents := flags.Int("documents", 100_000, "documents to generate, of 80 words each")
	words := flags.Int("words", 20_000, "distinct words in them")
	asJSON := flags.Bool("json", false, "print the figures as JSON")
	return func(ctx context.Context, c call) error {
		if *documents < minBenchDocuments || *words < minBenchWords || *words > maxBenchWords {
			return usage("--documents must be 1,000 or more, and --words from 100 to 10,000,000")
		}
		var done atomic.Int64
		// The total is one too high, so that the bar stays up during the last solve.
		stop := c.progress("measuring", false, func() (int64, int64) { return done.Load(), int64(*documents) + 1 })
		r, err := bench.Run(ctx, bench.Options{Model: c.config.Model, Documents: *documents, Words: *words}, &done)
		stop()
		if err != nil {
			return err
		}
		if *asJSON {
			return json.NewEncoder(c.out).Encode(r)
		}
		return c.print(
			fmt.Sprintf("%d topics, %s generated documents, %d workers, %s kernels", r.Topics, view.Count(uint64(r.Documents)), r.Workers, r.Kernel),
			fmt.Sprintf("kernel      %.1f µs a vector, on one thread and in one block", r.KernelSeconds*1e6),
			fmt.Sprintf("tokenising  %s documents a second", view.Count(uint64(r.ParseRate))),
			fmt.Sprintf("folding     %s documents a second", view.Count(uint64(r.FoldRate))),
			fmt.Sprintf("basis       %.2f s", r.Basis),
			fmt.Sprintf("cold solve  %.2f s with its refinement, %d iterations", r.ColdSolve, r.ColdSteps),
			fmt.Sprintf("warm solve  %.2f s with its refinement, %d iterations", r.WarmSolve, r.WarmSteps),
			fmt.Sprintf("state       %.1f MB, encoded in %.2f s", float64(r.StateBytes)/1e6, r.Save),
			fmt.Sprintf("memory      %d MiB at the most", r.MemoryBytes>>20),
			fmt.Sprintf("found       %d of the %d planted topics", r.Found, r.Topics),
		)
	}
}
