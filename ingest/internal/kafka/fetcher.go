package kafka

import (
	"context"
	"errors"
	"fmt"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/fetch"
)

const (
	// fetchWait is how long a broker may hold a fetch while it has no records. A
	// longer wait means fewer idle requests, and a less recent report of health.
	fetchWait = 2 * time.Second
	// fetchBytes is shared among all the partitions, and each one's share is kept
	// between the next two limits. Larger fetches need fewer round trips, and more memory.
	fetchBytes        = 8 << 20
	minPartitionBytes = 32 << 10
	maxPartitionBytes = 2 << 20
	// partitionBackoff is how long a partition is left out after an error of its own.
	// A shorter time recovers sooner, and delays the other partitions with more checks.
	partitionBackoff = 5 * minBackoff
)

// partitionBytes returns how much one fetch asks for from each of so many partitions.
func partitionBytes(partitions int) int32 {
	return int32(min(maxPartitionBytes, max(minPartitionBytes, fetchBytes/partitions)))
}

// cursor is the reader's place in a partition.
type cursor struct {
	Position
	checked bool      // The log has been checked for a gap at the position.
	retryAt time.Time // After an error, the partition is left out until this time.
	err     error     // This is the latest error of this partition alone.
}

// fetcher reads the partitions that one broker leads. It replaces kafka-go's
// Reader, which delivers aborted records and transaction markers, and skips
// expired records without saying so.
type fetcher struct {
	*Consumer
	sink           Sink
	broker         string
	cursors        []*cursor
	partitionBytes int32
	answering      bool // The last fetch got a response.
}

// run fetches until the context ends, or until it finds a gap to stop at, which it returns.
func (f *fetcher) run(ctx context.Context) *Gap {
	for wait := minBackoff; ctx.Err() == nil; {
		fetched, err := f.step(ctx)
		_ = f.sink.Flush() // It fails only when the context has ended.
		if stop, ok := errors.AsType[*gapError](err); ok {
			return &stop.gap
		}
		select {
		case <-ctx.Done():
			return nil
		default:
			f.health.Report(f.broker, f.explain(f.broker, err))
		}
		if fetched {
			wait = minBackoff
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
			wait = min(2*wait, maxBackoff)
		}
	}
	return nil
}

// step fetches once from every partition that is not backing off after an error,
// so a partition that the broker refuses does not hold up the others.
func (f *fetcher) step(ctx context.Context) (fetched bool, err error) {
	var ready []*cursor
	for _, c := range f.cursors {
		if !c.checked && time.Now().After(c.retryAt) {
			err := f.check(ctx, c)
			if errors.As(err, new(*gapError)) {
				return false, err
			}
			c.setResult(err)
		}
		if c.checked {
			ready = append(ready, c)
		}
	}
	if len(ready) > 0 {
		wait := fetchWait
		if len(ready) < len(f.cursors) || !f.answering {
			wait = minBackoff // A retry or a report of recovery is due soon.
		}
		err := f.fetchAll(ctx, ready, wait)
		f.answering = err == nil
		if err != nil {
			for _, c := range ready {
				c.checked = false
			}
			return false, err
		}
	}
	for _, c := range f.cursors {
		if c.err != nil {
			return len(ready) > 0, fmt.Errorf("%s at offset %d: %w", c.Partition, c.Next, c.err)
		}
	}
	return len(ready) > 0, nil
}

// setResult notes how a check or a fetch of the partition went. After an error,
// the partition backs off, and is checked for a gap before it is fetched again.
func (c *cursor) setResult(err error) {
	c.err, c.checked = err, err == nil
	if err != nil {
		c.retryAt = time.Now().Add(partitionBackoff)
	}
}

// fetchAll sends one fetch for all the cursors, and delivers its records.
func (f *fetcher) fetchAll(ctx context.Context, cursors []*cursor, wait time.Duration) error {
	positions := make([]Position, len(cursors))
	byName := make(map[Partition]*cursor, len(cursors))
	for i, c := range cursors {
		positions[i], byName[c.Partition] = c.Position, c
	}
	response, err := f.fetch(ctx, positions, f.partitionBytes, wait)
	if err != nil {
		return err
	}
	for _, topic := range response.Topics {
		for i := range topic.Partitions {
			p := &topic.Partitions[i]
			if c := byName[Partition{topic.Topic, p.Partition}]; c != nil {
				c.setResult(f.deliver(c, p))
			}
		}
	}
	// A broker sends a record batch that exceeds the limit only for the first
	// partition that has records, so the partitions take turns at being first.
	f.cursors = append(f.cursors[1:], f.cursors[0])
	return nil
}

// deliver passes a partition's records to the sink, and moves its cursor past them.
func (f *fetcher) deliver(c *cursor, p *fetch.ResponsePartition) error {
	if p.ErrorCode != 0 {
		return kafkago.Error(p.ErrorCode)
	}
	// Only the last record of a batch needs a checksum. That must be computed before
	// the batch is flushed, while the record's bytes are still valid.
	var (
		last     Record
		unmarked bool
	)
	advance := func(next int64) {
		if unmarked {
			c.Last, unmarked = markOf(&last), false
		}
		if next > c.Next {
			c.Next = next
			f.sink.AddPosition(c.Position)
		}
	}
	reserve := f.sink.Reserve
	next, err := eachCommitted(p, c.Next, func(r *kafkago.Record) error {
		copied, err := copyRecord(c.Partition, r, reserve)
		if err != nil {
			return err
		}
		last, unmarked = copied, true
		if c.First.Hash == 0 {
			c.First = markOf(&last)
		}
		if full := f.sink.AddRecord(last); full {
			advance(r.Offset + 1)
			return f.sink.Flush()
		}
		return nil
	})
	advance(next)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lags[c.Partition] = max(0, max(p.LastStableOffset, 0)-c.Next)
	return err
}
