// Package intake parses batches of records in parallel, and counts how many are
// accepted and rejected. Both the daemon and fit use it. It must not know where
// the batches come from, or what is done with the documents.
package intake

import (
	"cmp"
	"fmt"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online"
)

// recordsPerTask is how many records a worker takes at a time. More would cost
// less coordination, and share the work less evenly.
const recordsPerTask = 32

// Intake parses batches, and reuses its memory between calls. It is not safe for concurrent use.
type Intake struct {
	// Counts tallies the records since it was last cleared.
	Counts ingest.Counts

	workers  par.Workers
	parsers  []*ingest.Parser
	records  []*ingest.Record
	docs     []online.Document
	reasons  []ingest.Reason
	rejected []ingest.Rejection

	untimed      []bool // This marks the records whose time is unreadable.
	firstUntimed *ingest.Record
}

// New returns an Intake that parses on the given number of workers.
func New(o ingest.ParseOptions, workers int) *Intake {
	in := &Intake{workers: par.Workers(workers)}
	for range in.workers.Count() {
		in.parsers = append(in.parsers, ingest.NewParser(o))
	}
	return in
}

// Parse returns the batches' documents and their rejected records. Both are valid
// until the next call. A record is also invalid once its batch has been released.
//
// A document whose time field is unreadable has no time. Kafka's timestamp is not
// used instead: in a backlog it can be years later, and would outweigh all the rest.
func (in *Intake) Parse(batches ...*ingest.Batch) ([]online.Document, []ingest.Rejection) {
	in.records, in.rejected, in.firstUntimed = in.records[:0], in.rejected[:0], nil
	for _, b := range batches {
		for i := range b.Records {
			in.records = append(in.records, &b.Records[i])
		}
	}
	for len(in.docs) < len(in.records) {
		in.docs = append(in.docs, online.Document{})
		in.reasons = append(in.reasons, "")
		in.untimed = append(in.untimed, false)
	}
	in.workers.For(len(in.records), recordsPerTask, func(worker, lo, hi int) {
		for i := lo; i < hi; i++ {
			in.reasons[i] = in.parsers[worker].Parse(&in.docs[i], in.records[i])
			in.untimed[i] = in.parsers[worker].TimeUnreadable()
		}
	})
	accepted := 0
	for i, r := range in.records {
		in.Counts.Count(in.reasons[i])
		if in.reasons[i] != "" {
			in.rejected = append(in.rejected, ingest.Rejection{Record: r, Reason: in.reasons[i]})
			continue
		}
		if in.untimed[i] {
			in.Counts.UnreadableTimes++
			in.docs[i].Time, in.firstUntimed = time.Time{}, cmp.Or(in.firstUntimed, r)
		}
		// Swapping keeps the rejected document's memory for the next call.
		in.docs[accepted], in.docs[i] = in.docs[i], in.docs[accepted]
		in.records[accepted] = r
		accepted++
	}
	in.records = in.records[:accepted]
	return in.docs[:accepted], in.rejected
}

// Accepted returns the records of the documents that Parse last returned.
func (in *Intake) Accepted() []*ingest.Record { return in.records }

// ExplainTime says where the first unreadable time of the last Parse is, and what
// is wrong with it. It returns "" if there was none. The batches must not have been released.
func (in *Intake) ExplainTime() string {
	if in.firstUntimed == nil {
		return ""
	}
	return fmt.Sprintf("%s: %s", in.firstUntimed.Place(), in.parsers[0].ExplainTime(in.firstUntimed))
}

// Explain says where a rejected record is, and what is wrong with it.
func (in *Intake) Explain(r ingest.Rejection) string {
	return fmt.Sprintf("%s: %s", r.Place(), in.parsers[0].Explain(r.Record))
}
