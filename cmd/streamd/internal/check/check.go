// Package check tries the daemon's settings against the servers that they name, and reports
// to a person. It must change nothing, on a server or on disk.
package check

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/config"
	"github.com/streamd/streamd/ingest"
)

// sampledRecords is how many records of each topic are parsed. More judge the topic better, and take more memory.
const sampledRecords = 20

// Run writes a line for each thing that it has tried, and returns an error if any has a problem. It ends within the timeout.
func Run(ctx context.Context, c *config.Config, timeout time.Duration, out io.Writer) error {
	kafka, err := c.Kafka.Options()
	if err != nil {
		return err
	}
	var (
		servers []ingest.Finding
		wg      sync.WaitGroup
	)
	wg.Go(func() { servers = tryNATS(ctx, c, timeout) })
	findings := ingest.Survey(ctx, kafka, ingest.SurveyOptions{
		Group: c.Kafka.Group, DeadLetterTopic: c.Kafka.DeadLetterTopic, Records: sampledRecords, Timeout: timeout,
	})
	wg.Wait()
	if err := ctx.Err(); err != nil {
		return err
	}
	var r report
	for _, f := range slices.Concat(servers, findings) {
		r.verdict(f.Subject, f.Note, f.Err)
		if len(f.Records) > 0 {
			r.records(c.Parse, f.Records)
		}
	}
	if _, err := io.WriteString(out, r.text.String()); err != nil || r.problems == 0 {
		return err
	}
	if r.problems == 1 {
		return errors.New("the check found 1 problem")
	}
	return fmt.Errorf("the check found %d problems", r.problems)
}

// report collects the lines of the output.
type report struct {
	text     strings.Builder
	problems int
}

// line adds a line. All of it is escaped, since records and servers both supply text.
func (r *report) line(mark, text string) {
	fmt.Fprintf(&r.text, "%-8s %s\n", mark, view.Safe(text))
}

// verdict adds a line that says what is wrong with a subject, or else gives the note.
func (r *report) verdict(subject, note string, err error) {
	if err != nil {
		note = err.Error()
	}
	if note != "" {
		subject += ": " + note
	}
	r.line(r.mark(err != nil, "ok"), subject)
}

// mark returns the word that begins a line, and counts the line if it is a problem.
func (r *report) mark(isProblem bool, otherwise string) string {
	if !isProblem {
		return otherwise
	}
	r.problems++
	return "PROBLEM"
}
