// Package bench times the engine's stages on generated documents.
package bench

import (
	"context"
	"math/rand/v2"
	"runtime/metrics"
	"slices"
	"sync/atomic"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/sketch"
)

const (
	documentWords = 80
	batchSize     = 4096
)

// Options is what to time.
type Options struct {
	Model     online.Options
	Documents int
	Words     int // in all the themes together
}

// Result is the measurements. Times are in seconds.
type Result struct {
	Kernel    string `json:"kernel"`
	Workers   int    `json:"workers"`
	Topics    int    `json:"topics"`
	Documents int    `json:"documents"`
	Words     int    `json:"words"`

	KernelSeconds float64 `json:"kernel_seconds"` // for one vector, on one thread
	ParseRate     float64 `json:"parse_rate"`     // documents a second
	FoldRate      float64 `json:"fold_rate"`
	Basis         float64 `json:"basis_seconds"`
	ColdSolve     float64 `json:"cold_solve_seconds"` // with refinement
	WarmSolve     float64 `json:"warm_solve_seconds"`
	ColdSteps     int     `json:"cold_iterations"`
	WarmSteps     int     `json:"warm_iterations"`
	Save          float64 `json:"save_seconds"`
	StateBytes    int64   `json:"state_bytes"`
	MemoryBytes   uint64  `json:"memory_bytes"` // the most that the runtime had mapped
	Found         int     `json:"found"`        // planted topics that came out
}

type stopwatch struct{ err error }

// time runs f unless something has failed.
func (s *stopwatch) time(f func() error) float64 {
	started := time.Now()
	if s.err == nil {
		s.err = f()
	}
	return time.Since(started).Seconds()
}

type byteCounter int64

func (c *byteCounter) Write(p []byte) (int, error) {
	*c += byteCounter(len(p))
	return len(p), nil
}

// run is the state of one benchmark.
type run struct {
	stopwatch
	themes planted.Source
	rng    *rand.Rand
	intake *intake.Intake
	driver *online.Driver
	done   *atomic.Int64

	parsing, folding float64
}

// Run measures. It counts the documents in done as it goes.
func Run(ctx context.Context, o Options, done *atomic.Int64) (Result, error) {
	engine, err := online.New(o.Model)
	if err != nil {
		return Result{}, err
	}
	k := o.Model.Topics
	r := &run{
		themes: planted.New(k, max(20, o.Words*5/4/k)), rng: rand.New(rand.NewPCG(o.Model.Seed, 0)),
		intake: intake.New(ingest.ParseOptions{}, o.Model.Workers), driver: online.NewDriver(engine), done: done,
	}
	result := Result{Kernel: kernel.Best.Name, Workers: par.Workers(o.Model.Workers).Count(), Topics: k, Documents: o.Documents, Words: o.Words}
	result.KernelSeconds = r.kernel()

	// A first part gives the basis, the most of them are timed, and a last part comes between the two solves.
	first, last := min(o.Documents/2, engine.Options().Sample*3/4), o.Documents/50
	r.feed(ctx, first)
	result.Basis = r.time(func() error { return engine.Adapt(ctx) })
	r.driver = online.NewDriver(engine) // a new driver folds in the basis just computed
	r.parsing, r.folding = 0, 0
	timed := o.Documents - first - last
	r.feed(ctx, timed)
	result.ParseRate, result.FoldRate = float64(timed)/r.parsing, float64(timed)/r.folding
	solve := func(steps *int) float64 {
		return r.time(func() error {
			m, err := r.driver.Solve(ctx)
			if err == nil {
				*steps = m.Iterations
			}
			return err
		})
	}
	result.ColdSolve = solve(&result.ColdSteps)
	r.feed(ctx, last)
	result.WarmSolve = solve(&result.WarmSteps)
	if !o.Model.Exact {
		result.Save = r.time(func() error { return engine.Save((*byteCounter)(&result.StateBytes)) })
	}
	if r.err != nil {
		return result, r.err
	}
	mapped := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
	metrics.Read(mapped)
	result.MemoryBytes, result.Found = mapped[0].Value.Uint64(), r.found()
	return result, nil
}

// found counts the themes that some topic is near, looking only at topics that lead with a theme's first word.
func (r *run) found() (n int) {
	leads := map[string]int{}
	for i, theme := range r.themes.Topics {
		leads[theme.Words[0]] = i
	}
	seen := map[int]bool{}
	for _, topic := range r.driver.Engine().Model().Topics {
		for _, w := range topic.Words[:min(len(topic.Words), 5)] {
			if i, ok := leads[w.Word]; ok {
				if distance, _ := r.themes.Topics[i].Distance([]online.Topic{topic}); distance < 0.35 {
					seen[i] = true
				}
			}
		}
	}
	return len(seen)
}

func (r *run) kernel() float64 {
	o := r.driver.Engine().Options()
	plan, err := sketch.NewPlan(sketch.Shape{Dim: o.Topics, Count: o.Sketches, Length: o.SketchLength}, 1)
	if err != nil {
		r.err = err
		return 0
	}
	rows := max(16, min(4096, 1<<26/(o.Sketches*o.SketchLength)))
	s, u, weights := plan.NewSymmetric(), matrix.Gaussian(r.rng, rows, o.Topics), slices.Repeat([]float64{1}, rows)
	add := func() error {
		s.AddCubes(weights, u)
		return nil
	}
	return min(r.time(add), r.time(add), r.time(add)) / float64(rows)
}

func (r *run) feed(ctx context.Context, documents int) {
	for ; documents > 0 && r.err == nil; documents -= batchSize {
		batch := &ingest.Batch{Records: make([]ingest.Record, min(documents, batchSize))}
		for i := range batch.Records {
			batch.Records[i].Value = []byte(r.themes.Text(r.rng, documentWords))
		}
		var docs []online.Document
		r.parsing += r.time(func() error {
			docs, _ = r.intake.Parse(batch)
			return nil
		})
		r.folding += r.time(func() error {
			r.driver.Fold(docs)
			return ctx.Err()
		})
		r.done.Add(int64(len(docs)))
	}
	r.folding += r.time(func() error { return r.driver.Merge(r.driver.Cut()) })
}
