package kafka

import (
	"context"
	"errors"

	kafkago "github.com/segmentio/kafka-go"
)

// probeBytes is the limit of a fetch that is meant for a single record. It can be
// small because a broker always sends the whole of the first record batch.
const probeBytes = 1 << 10

// Gap is a place where a partition cannot be read on from its position.
type Gap struct {
	Partition
	Cause GapCause
	From  int64 // From is the offset that was to be read next.
	To    int64 // To is the offset from which reading can go on.
}

// GapCause says what happened to a partition.
type GapCause string

// These are the causes of a gap.
const (
	Expired   GapCause = "expired"   // Records were deleted before they were read.
	Recreated GapCause = "recreated" // The topic was deleted and created again.
	Truncated GapCause = "truncated" // The broker lost records that had been read.
)

// gapError carries a gap up to the fetcher's loop, which stops there.
type gapError struct{ gap Gap }

func (e *gapError) Error() string { return e.gap.String() + ": " + string(e.gap.Cause) }

// check looks for a gap at a cursor. With Options.StopAtGap, it returns the gap
// as a gapError. Otherwise it tells the sink, and moves the cursor past the gap.
func (f *fetcher) check(ctx context.Context, c *cursor) error {
	gap, err := f.findGap(ctx, c.Position)
	if err != nil || gap.Cause == "" {
		return err
	}
	if f.options.StopAtGap {
		return &gapError{gap}
	}
	c.Next, c.Last = gap.To, Mark{}
	if gap.Cause == Recreated {
		c.First = Mark{}
	}
	f.sink.AddGap(gap)
	f.sink.AddPosition(c.Position)
	return nil
}

// findGap compares a position with the broker's log. The gap has no cause if the
// log goes on from the position.
func (f *fetcher) findGap(ctx context.Context, p Position) (Gap, error) {
	start, err := f.offsetAt(ctx, p.Partition, kafkago.FirstOffset)
	if err != nil {
		return Gap{}, err
	}
	if p.Next < start {
		return Gap{p.Partition, Expired, p.Next, start}, nil
	}
	end, err := f.offsetAt(ctx, p.Partition, kafkago.LastOffset)
	if err != nil {
		return Gap{}, err
	}
	// A new leader's last stable offset can briefly trail what has been read. So a
	// position past the end counts as a gap only if the broker refuses to fetch it.
	if p.Next > end {
		if _, err := f.recordAt(ctx, p.Partition, p.Next); !errors.Is(err, kafkago.OffsetOutOfRange) {
			return Gap{}, err
		}
	} else if changed, err := f.differs(ctx, p.Partition, p.Last, start, end); !changed || err != nil {
		return Gap{}, err
	}
	// The log is shorter than it was, or ends with another record. It was truncated
	// if its first record is unchanged or has expired, and otherwise recreated.
	if p.First.Hash != 0 && p.First.Offset < end {
		if changed, err := f.differs(ctx, p.Partition, p.First, start, end); !changed || err != nil {
			return Gap{p.Partition, Truncated, p.Next, min(p.Next, end)}, err
		}
	}
	return Gap{p.Partition, Recreated, p.Next, start}, nil
}

// differs reports whether the log holds a different record at a mark's offset.
// A missing record does not count, since compaction may have removed it.
func (f *fetcher) differs(ctx context.Context, p Partition, m Mark, start, end int64) (bool, error) {
	if m.Hash == 0 || m.Offset < start || m.Offset >= end {
		return false, nil
	}
	found, err := f.recordAt(ctx, p, m.Offset)
	return found.Hash != 0 && found != m, err
}

// recordAt returns the mark of the committed record at an offset, if there is one.
func (f *fetcher) recordAt(ctx context.Context, p Partition, offset int64) (found Mark, err error) {
	response, err := f.fetch(ctx, []Position{{Partition: p, Next: offset}}, probeBytes, 0)
	if err != nil {
		return found, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return found, kafkago.UnknownTopicOrPartition
	}
	answer := &response.Topics[0].Partitions[0]
	if answer.ErrorCode != 0 {
		return found, kafkago.Error(answer.ErrorCode)
	}
	_, err = eachCommitted(answer, offset, func(r *kafkago.Record) error {
		if r.Offset != offset {
			return nil
		}
		copied, err := copyRecord(p, r, func(n int) []byte { return make([]byte, n) })
		if err != nil {
			return err
		}
		found = markOf(&copied)
		return nil
	})
	return found, err
}
