// Package bench times the engine's stages on generated documents. It must not know about
// files, brokers or how the figures are printed.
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
	// documentWords is the length of a generated document. The published rates assume it.
	documentWords = 80
	// batchSize is how many documents are folded at once. Larger batches run faster, and take more memory.
	batchSize = 4096
	// minTopicWords keeps each planted topic recognisable when there are many topics and few words.
	minTopicWords = 20
	// One document in warmDivisor arrives between the two solves. With more, the warm solve has further to go.
	warmDivisor = 50
	// A topic recovers a planted one if its leadingWords include that one's first word, and their
	// total variation distance is below foundDistance. Lower values make the count stricter.
	leadingWords, foundDistance = 5, 0.35
	// The kernel is timed on as many vectors as fill kernelCells cells, within these limits. More
	// vectors give a steadier figure, and take longer.
	kernelCells, minKernelRows, maxKernelRows = 1 << 26, 16, 4096
)

// Options describes the model and the generated stream.
type Options struct {
	Model     online.Options
	Documents int
	Words     int // distinct words in all the planted topics together
}

// Result holds the measurements. Times are in seconds.
type Result struct {
	Kernel    string `json:"kernel"`
	Workers   int    `json:"workers"`
	Topics    int    `json:"topics"`
	Documents int    `json:"documents"`
	Words     int    `json:"words"`

	KernelSeconds float64 `json:"kernel_seconds"` // for one vector, on one thread and in one block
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
	Found         int     `json:"found"`        // how many planted topics were recovered
}

type stopwatch struct{ err error }

// time runs f and returns how many seconds it took. After the first error it runs nothing more.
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
	source planted.Source
	rng    *rand.Rand
	intake *intake.Intake
	driver *online.Driver
	done   *atomic.Int64

	parsing, folding float64
}

// Run runs the benchmark. It adds the documents to done as it folds them, for a progress bar.
func Run(ctx context.Context, o Options, done *atomic.Int64) (Result, error) {
	engine, err := online.New(o.Model)
	if err != nil {
		return Result{}, err
	}
	k := o.Model.Topics
	// Neighbouring planted topics share a fifth of their words, so each needs 5/4 of an equal part.
	r := &run{
		source: planted.New(k, max(minTopicWords, o.Words*5/4/k)), rng: rand.New(rand.NewPCG(o.Model.Seed, 0)),
		intake: intake.New(ingest.ParseOptions{}, o.Model.Workers), driver: online.NewDriver(engine), done: done,
	}
	result := Result{Kernel: kernel.Best.Name, Workers: par.Workers(o.Model.Workers).Count(), Topics: k, Documents: o.Documents, Words: o.Words}
	result.KernelSeconds = r.kernel()

	// The stream has three parts. The whitening basis is computed from the first, which is as long
	// as a driver folds before it pauses. The rates are measured on the second. The third arrives
	// between the cold solve and the warm one.
	first, last := min(o.Documents/2, engine.Options().Sample*3/4), o.Documents/warmDivisor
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

// found counts the planted topics that the model has recovered.
func (r *run) found() (n int) {
	leads := map[string]int{}
	for i, theme := range r.source.Topics {
		leads[theme.Words[0]] = i
	}
	seen := map[int]bool{}
	for _, topic := range r.driver.Engine().Model().Topics {
		for _, w := range topic.Words[:min(len(topic.Words), leadingWords)] {
			if i, ok := leads[w.Word]; ok {
				if distance, _ := r.source.Topics[i].Distance([]online.Topic{topic}); distance < foundDistance {
					seen[i] = true
				}
			}
		}
	}
	return len(seen)
}

// kernel returns the seconds that one thread takes to sketch one vector, as the best of three runs.
func (r *run) kernel() float64 {
	o := r.driver.Engine().Options()
	plan, err := sketch.NewPlan(sketch.Shape{Dim: o.Topics, Count: o.Sketches, Length: o.SketchLength}, 1)
	if err != nil {
		r.err = err
		return 0
	}
	rows := max(minKernelRows, min(maxKernelRows, kernelCells/(o.Sketches*o.SketchLength)))
	s, u, weights := plan.NewSymmetric(), matrix.Gaussian(r.rng, rows, o.Topics), slices.Repeat([]float64{1}, rows)
	add := func() error {
		s.AddCubes(weights, u)
		return nil
	}
	return min(r.time(add), r.time(add), r.time(add)) / float64(rows)
}

// feed generates, parses, folds and merges documents, and adds to the times of parsing and folding.
func (r *run) feed(ctx context.Context, documents int) {
	for ; documents > 0 && r.err == nil; documents -= batchSize {
		batch := &ingest.Batch{Records: make([]ingest.Record, min(documents, batchSize))}
		for i := range batch.Records {
			batch.Records[i].Value = []byte(r.source.Text(r.rng, documentWords))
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
