package daemon

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/health"
)

const (
	// rejectWindow is the time constant, in records, of the moving count of
	// rejections. A longer one ignores short bursts, and is slower to notice a change.
	rejectWindow = 1000
	// minRecords is how many records must be seen before a warning. Fewer warn sooner, and more often by chance.
	minRecords = 20
	// exampleInterval is the time between two logged examples of one reason. A shorter one shows more, and fills the log.
	exampleInterval = 10 * time.Minute
)

// example is a rejected record as it was logged.
type example struct {
	text string
	at   time.Time
}

// rejectMonitor logs an occasional example of each reason for rejection, and
// warns while most records are being rejected. It belongs to the consumer.
type rejectMonitor struct {
	explain  func(ingest.Rejection) string
	warnings *health.Tracker
	log      zerolog.Logger

	consumed float64                   // an exponentially decaying count
	rejected map[ingest.Reason]float64 // decaying likewise
	examples map[ingest.Reason]example
}

func newRejectMonitor(explain func(ingest.Rejection) string, warnings *health.Tracker, log zerolog.Logger) *rejectMonitor {
	return &rejectMonitor{explain: explain, warnings: warnings, log: log, rejected: map[ingest.Reason]float64{}, examples: map[ingest.Reason]example{}}
}

// observe takes the outcome of parsing one group of batches.
func (m *rejectMonitor) observe(counts ingest.Counts, rejected []ingest.Rejection) {
	now := time.Now()
	for _, r := range rejected {
		if now.Sub(m.examples[r.Reason].at) > exampleInterval {
			m.examples[r.Reason] = example{m.explain(r), now}
			m.log.Warn().Str("reason", string(r.Reason)).Str("example", m.examples[r.Reason].text).Msg("rejected a record; more like it are only counted")
		}
	}
	decay := math.Exp(-float64(counts.Consumed) / rejectWindow)
	m.consumed = decay*m.consumed + float64(counts.Consumed)
	var (
		total     float64
		commonest ingest.Reason
	)
	for _, reason := range slices.Sorted(maps.Keys(m.examples)) {
		m.rejected[reason] = decay*m.rejected[reason] + float64(counts.Reasons[reason])
		total += m.rejected[reason]
		if m.rejected[reason] > m.rejected[commonest] {
			commonest = reason
		}
	}
	var err error
	if m.consumed >= minRecords && total > m.consumed/2 {
		err = fmt.Errorf("most records are being rejected, mainly as %s, such as %s", commonest, m.examples[commonest].text)
	}
	m.warnings.Report("rejections", err)
}
