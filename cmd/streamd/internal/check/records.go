package check

import (
	"fmt"
	"strings"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

// These limit what is shown of a topic's records. Higher limits show more, and bury the verdicts.
const (
	shownRecords = 3
	shownWords   = 12
	shownIDRunes = 80
)

// fault counts the records that have one thing wrong with them, and describes the first.
type fault struct {
	count   int
	example string
}

func (f *fault) add(r *ingest.Record, explain func(*ingest.Record) string) {
	if f.count == 0 {
		f.example = r.Place() + ": " + explain(r)
	}
	f.count++
}

// records parses a topic's records, shows the first few documents, and says what is wrong with the rest.
// As in the daemon's status, a fault is a problem when most records have it.
func (r *report) records(o ingest.ParseOptions, records []ingest.Record) {
	var (
		parser           = ingest.NewParser(o)
		doc              online.Document
		counts           ingest.Counts
		reasons          []ingest.Reason
		rejected         = map[ingest.Reason]*fault{}
		untimed, unnamed fault
	)
	for i := range records {
		record := &records[i]
		reason := parser.Parse(&doc, record)
		counts.Count(reason)
		if reason != "" {
			if rejected[reason] == nil {
				reasons, rejected[reason] = append(reasons, reason), new(fault)
			}
			rejected[reason].add(record, parser.Explain)
			continue
		}
		if parser.TimeUnreadable() {
			doc.Time = time.Time{} // Kafka's timestamp does not stand in.
			untimed.add(record, parser.ExplainTime)
		}
		if o.IDField != "" && len(doc.ID) == 0 {
			unnamed.add(record, func(*ingest.Record) string { return fmt.Sprintf("it has none in %q; check --id-field", o.IDField) })
		}
		if counts.Accepted <= shownRecords {
			r.document(record.Place(), &doc, o.TimeField != "")
		}
	}
	// A tombstone is no fault of the settings, so it is not counted against them.
	accepted, tombstones := int(counts.Accepted), int(counts.Reasons[ingest.Tombstone])
	faulty := len(records) - accepted - tombstones
	r.line(r.mark(faulty > accepted, "ok"), fmt.Sprintf("  %d of its %d latest records give a document", accepted, len(records)))
	for _, reason := range reasons {
		r.fault("rejected as "+string(reason), *rejected[reason], false)
	}
	r.fault("without a readable time", untimed, 2*untimed.count > accepted)
	r.fault("without an id", unnamed, 2*unnamed.count > accepted)
}

func (r *report) fault(what string, f fault, isProblem bool) {
	if f.count > 0 {
		r.line(r.mark(isProblem, "note"), fmt.Sprintf("  %d %s, such as %s", f.count, what, f.example))
	}
}

// document shows a document's time, id and first words.
func (r *report) document(place string, doc *online.Document, hasTimeField bool) {
	about := "no time"
	if !doc.Time.IsZero() {
		about = "time " + doc.Time.UTC().Format(time.RFC3339)
		if !hasTimeField {
			about += " (Kafka's)"
		}
	}
	if len(doc.ID) > 0 {
		about += fmt.Sprintf(", id %.*q", shownIDRunes, doc.ID)
	}
	var words []string
	for word := range doc.All {
		if len(words) == shownWords {
			words = append(words, "…")
			break
		}
		words = append(words, string(word))
	}
	r.line("", "  "+place+": "+about)
	r.line("", "    "+strings.Join(words, " "))
}
