package daemon

import (
	"fmt"
	"math"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/health"
)

// timeMonitor logs an occasional example of an unreadable time, and warns while
// most documents have one. It belongs to the consumer.
type timeMonitor struct {
	explain  func() string // describes the first unreadable time of the last group of batches
	warnings *health.Tracker
	log      zerolog.Logger

	accepted, unreadable float64 // exponentially decaying counts
	example              example
}

// observe takes the outcome of parsing one group of batches.
func (m *timeMonitor) observe(counts ingest.Counts) {
	if counts.UnreadableTimes > 0 && time.Since(m.example.at) > exampleInterval {
		m.example = example{m.explain(), time.Now()}
		m.log.Warn().Str("example", m.example.text).Msg("a record has no readable time; more like it are only counted")
	}
	decay := math.Exp(-float64(counts.Accepted) / rejectWindow)
	m.accepted = decay*m.accepted + float64(counts.Accepted)
	m.unreadable = decay*m.unreadable + float64(counts.UnreadableTimes)
	var err error
	if m.accepted >= minRecords && m.unreadable > m.accepted/2 {
		err = fmt.Errorf("most records have no readable time, such as %s", m.example.text)
	}
	m.warnings.Report("times", err)
}
