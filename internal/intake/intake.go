// Package intake parses batches of records on all workers, and counts them.
// The daemon and fit both go through it.
package intake

import (
	"fmt"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online"
)

// Intake belongs to one goroutine.
type Intake struct {
	// Counts tallies the records since it was last cleared.
	Counts ingest.Counts

	workers  par.Workers
	parsers  []*ingest.Parser
	records  []*ingest.Record
	docs     []online.Document
	reasons  []ingest.Reason
	rejected []ingest.Rejection
}

// New returns an intake.
func New(o ingest.ParseOptions, workers int) *Intake {
	in := &Intake{workers: par.Workers(workers)}
	for range in.workers.Count() {
		in.parsers = append(in.parsers, ingest.NewParser(o))
	}
	return in
}

// Parse returns the batches' documents and their rejected records. Both last
// until the next call, and the records only as long as their batches.
func (in *Intake) Parse(batches ...*ingest.Batch) ([]online.Document, []ingest.Rejection) {
	in.records, in.rejected = in.records[:0], in.rejected[:0]
	for _, b := range batches {
		for i := range b.Records {
			in.records = append(in.records, &b.Records[i])
		}
	}
	for len(in.docs) < len(in.records) {
		in.docs, in.reasons = append(in.docs, online.Document{}), append(in.reasons, "")
	}
	in.workers.For(len(in.records), 32, func(worker, lo, hi int) {
		for i := lo; i < hi; i++ {
			in.reasons[i] = in.parsers[worker].Parse(&in.docs[i], in.records[i])
		}
	})
	accepted := 0
	for i, r := range in.records {
		if in.Counts.Count(in.reasons[i]); in.reasons[i] != "" {
			in.rejected = append(in.rejected, ingest.Rejection{Record: r, Reason: in.reasons[i]})
			continue
		}
		in.docs[accepted], in.docs[i] = in.docs[i], in.docs[accepted]
		in.records[accepted] = r
		accepted++
	}
	in.records = in.records[:accepted]
	return in.docs[:accepted], in.rejected
}

// Accepted returns the records of the documents that Parse last returned.
func (in *Intake) Accepted() []*ingest.Record { return in.records }

// Explain says where a rejected record is, and what is wrong with it.
func (in *Intake) Explain(r ingest.Rejection) string {
	return fmt.Sprintf("%s: %s", r.Place(), in.parsers[0].Explain(r.Record))
}
