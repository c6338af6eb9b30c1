package kafka

import (
	"context"
	"errors"

	"github.com/twmb/franz-go/pkg/kerr"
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
// A cursor that has no offset yet is given one instead.
func (f *fetcher) check(ctx context.Context, c *cursor) error {
	if c.Next < 0 {
		err := f.place(ctx, c)
		if err == nil {
			f.sink.AddPosition(c.Position)
		}
		return err
	}
	gap, err := f.findGap(ctx, c)
	if err != nil || gap.Cause == "" {
		return err
	}
	if f.options.StopAtGap {
		return &gapError{gap}
	}
	c.Next, c.Last = gap.To, Mark{}
	if gap.Cause == Recreated || gap.To <= c.First.Offset {
		c.First = Mark{}
	}
	f.sink.AddGap(gap)
	f.sink.AddPosition(c.Position)
	return nil
}

// findGap compares a cursor with the broker's log. The gap has no cause if the log
// goes on from the cursor, which may then have moved back over offsets that gave no records.
func (f *fetcher) findGap(ctx context.Context, c *cursor) (Gap, error) {
	start, err := f.client.offsetAt(ctx, c, startOfLog)
	if err != nil {
		return Gap{}, err
	}
	if c.Next < start {
		return Gap{c.Partition, Expired, c.Next, start}, nil
	}
	end, err := f.client.offsetAt(ctx, c, endOfLog)
	if err != nil {
		return Gap{}, err
	}
	last, err := f.verify(ctx, c, &c.Last, start, end)
	if err != nil {
		return Gap{}, err
	}
	// After an election, the new leader's log agrees with what was read only up to
	// the end of the last record's epoch.
	cut := int64(-1)
	if epoch := c.Last.Epoch - 1; epoch != noEpoch && epoch < c.leader.epoch {
		cut, err = f.client.endOfEpoch(ctx, c, epoch)
		if err != nil {
			return Gap{}, err
		}
	}
	lost := last == different || last == undecided && cut >= 0 && cut <= c.Last.Offset
	if !lost && cut > c.Last.Offset && cut < c.Next {
		// Only markers and aborted records lay there, so none is counted twice.
		c.Next = max(cut, start)
	}
	// A new leader's last stable offset can briefly trail what has been read. So a
	// position past the end counts as a gap only if the broker refuses to fetch it.
	if !lost && c.Next > end {
		_, err = f.recordAt(ctx, c, c.Next)
		lost = errors.Is(err, kerr.OffsetOutOfRange)
	}
	if !lost {
		return Gap{}, err
	}
	return f.classify(ctx, c, start, end, cut)
}

// classify returns the gap in a log that no longer holds the last record read. The
// argument cut is where that record's epoch ends, and is negative if that is not known.
func (f *fetcher) classify(ctx context.Context, c *cursor, start, end, cut int64) (Gap, error) {
	truncated := Gap{c.Partition, Truncated, c.Next, min(c.Next, end)}
	if cut >= 0 && cut < c.Next {
		truncated.To = max(cut, start)
		if cut > start && cut <= c.First.Offset { // All that was read is lost, and older records are not.
			return truncated, nil
		}
	}
	// The log was truncated if its first record is unchanged or has expired, and otherwise recreated.
	if c.First.Hash != 0 && c.First.Offset < end {
		if first, err := f.verify(ctx, c, &c.First, start, end); first != different || err != nil {
			return truncated, err
		}
	}
	return Gap{c.Partition, Recreated, c.Next, start}, nil
}

// verify looks for a mark's record in the log. If it is there, the mark is renewed,
// so that one from an older snapshot gains an epoch.
func (f *fetcher) verify(ctx context.Context, c *cursor, m *Mark, start, end int64) (verdict, error) {
	if m.Hash == 0 || m.Offset < start || m.Offset >= end {
		return undecided, nil
	}
	found, err := f.recordAt(ctx, c, m.Offset)
	if found == nil {
		return undecided, err
	}
	v := found.compare(*m)
	if v == same {
		*m = found.mark()
	}
	return v, nil
}

// recordAt returns the committed record at an offset, or nil if there is none.
func (f *fetcher) recordAt(ctx context.Context, c *cursor, offset int64) (*logRecord, error) {
	probe := &cursor{Position: Position{Partition: c.Partition, Next: offset}, leader: c.leader}
	found, err := f.client.peek(ctx, &f.decoder, probe, probeBytes, 1)
	if len(found) == 0 || found[0].Offset != offset {
		return nil, err
	}
	return &found[0], err
}
