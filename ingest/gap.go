package ingest

import (
	"context"
	"errors"

	"github.com/segmentio/kafka-go"
)

// check makes sure that a cursor still points into the log that it came from.
// If not, it returns the gap, or records it and moves the cursor.
func (f *fetcher) check(ctx context.Context, c *cursor) error {
	gap, err := f.findGap(ctx, c.Position)
	if err != nil || gap.Cause == "" {
		return err
	}
	if f.options.StopAtGap {
		return gap
	}
	c.Next, c.Last = gap.To, Mark{}
	if gap.Cause == Recreated {
		c.First = Mark{}
	}
	b := f.batch()
	b.Gaps, b.Positions = append(b.Gaps, gap), append(b.Positions, c.Position)
	return nil
}

func (f *fetcher) findGap(ctx context.Context, p Position) (Gap, error) {
	start, err := f.offsetAt(ctx, p.Partition, kafka.FirstOffset)
	if err != nil {
		return Gap{}, err
	}
	if p.Next < start {
		return Gap{p.Partition, Expired, p.Next, start}, nil
	}
	end, err := f.offsetAt(ctx, p.Partition, kafka.LastOffset)
	if err != nil {
		return Gap{}, err
	}
	// A new leader's stable offset can trail what was read for a moment, so only its refusal counts.
	if p.Next > end {
		if _, err := f.recordAt(ctx, p.Partition, p.Next); !errors.Is(err, kafka.OffsetOutOfRange) {
			return Gap{}, err
		}
	} else if changed, err := f.differs(ctx, p.Partition, p.Last, start, end); !changed || err != nil {
		return Gap{}, err
	}
	// The log is shorter than it was, or ends differently. It is another log
	// unless it has the first record still, or has expired that.
	if p.First.Hash != 0 && p.First.Offset < end {
		if changed, err := f.differs(ctx, p.Partition, p.First, start, end); !changed || err != nil {
			return Gap{p.Partition, Truncated, p.Next, min(p.Next, end)}, err
		}
	}
	return Gap{p.Partition, Recreated, p.Next, start}, nil
}

// differs says whether the log holds another record at a mark. None at all proves nothing, as logs are compacted.
func (f *fetcher) differs(ctx context.Context, p Partition, m Mark, start, end int64) (bool, error) {
	if m.Hash == 0 || m.Offset < start || m.Offset >= end {
		return false, nil
	}
	found, err := f.recordAt(ctx, p, m.Offset)
	return found.Hash != 0 && found != m, err
}

// recordAt returns the mark of the committed record at an offset, if there is one.
func (f *fetcher) recordAt(ctx context.Context, p Partition, offset int64) (found Mark, err error) {
	response, err := f.fetch(ctx, []Position{{Partition: p, Next: offset}}, 1<<10, 0)
	if err != nil {
		return found, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return found, kafka.UnknownTopicOrPartition
	}
	answer := &response.Topics[0].Partitions[0]
	if answer.ErrorCode != 0 {
		return found, kafka.Error(answer.ErrorCode)
	}
	_, err = eachCommitted(answer, offset, func(r *kafka.Record) error {
		if r.Offset != offset {
			return nil
		}
		var b Batch
		if err := b.addKafka(p, r); err != nil {
			return err
		}
		found = markOf(&b.Records[0])
		return nil
	})
	return found, err
}
