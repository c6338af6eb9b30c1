package daemon

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/streamd/streamd/ingest"
)

const (
	rejectWindow = 1000 // about so many of the latest records decide whether most are rejected
	fewRecords   = 20
	exampleEvery = 10 * time.Minute // for each reason
)

type example struct {
	text string
	at   time.Time
}

// rejectWatch logs an example of each reason now and then, and says when most records are being rejected.
type rejectWatch struct {
	consumed float64
	rejected map[ingest.Reason]float64
	examples map[ingest.Reason]example
}

func (w *rejectWatch) observe(c *consumer, counts ingest.Counts, rejected []ingest.Rejection) {
	if w.examples == nil {
		w.examples, w.rejected = map[ingest.Reason]example{}, map[ingest.Reason]float64{}
	}
	now := time.Now()
	for _, r := range rejected {
		if now.Sub(w.examples[r.Reason].at) > exampleEvery {
			w.examples[r.Reason] = example{c.intake.Explain(r), now}
			c.log.Warn().Str("reason", string(r.Reason)).Str("example", w.examples[r.Reason].text).Msg("rejected a record; more like it are only counted")
		}
	}
	fade := math.Exp(-float64(counts.Consumed) / rejectWindow)
	w.consumed = fade*w.consumed + float64(counts.Consumed)
	var (
		total float64
		worst ingest.Reason
	)
	for _, reason := range slices.Sorted(maps.Keys(w.examples)) {
		w.rejected[reason] = fade*w.rejected[reason] + float64(counts.Reasons[reason])
		if total += w.rejected[reason]; w.rejected[reason] > w.rejected[worst] {
			worst = reason
		}
	}
	var err error
	if w.consumed >= fewRecords && total > w.consumed/2 {
		err = fmt.Errorf("most records are being rejected, mainly as %s, such as %s", worst, w.examples[worst].text)
	}
	c.board.minor.Report("rejections", err)
}
