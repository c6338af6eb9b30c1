package ingest

import (
	"fmt"

	"github.com/streamd/streamd/ingest/internal/kafka"
)

// Gap is a place where a partition cannot be read on from its position. With
// KafkaOptions.StopAtGap, it is also the error with which reading stops.
type Gap struct {
	Partition
	Cause GapCause `json:"cause"`
	From  int64    `json:"from"` // From is the offset that was to be read next.
	To    int64    `json:"to"`   // To is the offset from which reading can go on.
}

// GapCause says what happened to a partition.
type GapCause string

// These are the causes of a gap.
const (
	Expired   GapCause = GapCause(kafka.Expired)   // "expired": records were deleted before they were read.
	Recreated GapCause = GapCause(kafka.Recreated) // "recreated": the topic was deleted and created again.
	Truncated GapCause = GapCause(kafka.Truncated) // "truncated": the broker lost records that had been read.
)

// Missed returns how many offsets were skipped.
func (g Gap) Missed() int64 {
	if g.Cause == Expired {
		return g.To - g.From
	}
	return 0
}

// Error describes the gap.
func (g Gap) Error() string {
	switch g.Cause {
	case Expired:
		return fmt.Sprintf("%s: retention passed offset %d and the log now begins at %d, so up to %d records were missed", g.Partition, g.From, g.To, g.Missed())
	case Recreated:
		return fmt.Sprintf("%s: the topic was recreated, and is not the log that was read up to offset %d", g.Partition, g.From)
	}
	return fmt.Sprintf("%s: the broker lost records that had been read, up to offset %d", g.Partition, g.From)
}

func gapFromKafka(g kafka.Gap) Gap {
	return Gap{Partition: Partition(g.Partition), Cause: GapCause(g.Cause), From: g.From, To: g.To}
}
