package kafka

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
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
	leader  leader
	checked bool      // The log has been checked for a gap at the position.
	retryAt time.Time // After an error, the partition is left out until this time.
	err     error     // This is the latest error of this partition alone.
}

// fetcher reads the partitions that one broker leads. It belongs to one goroutine.
type fetcher struct {
	*Consumer
	sink           Sink
	decoder        decoder
	broker         string
	cursors        []*cursor
	partitionBytes int32
	answering      bool // The last fetch got a response.
}

// run fetches until the context ends, or until it finds a gap to stop at, which it returns.
func (f *fetcher) run(ctx context.Context) *Gap {
	for wait := minBackoff; ctx.Err() == nil; {
		fetched, err := f.step(ctx)
		_ = f.flush() // It fails only when the context has ended.
		if stop, ok := errors.AsType[*gapError](err); ok {
			return &stop.gap
		}
		select {
		case <-ctx.Done():
			return nil
		default:
			f.health.Report(f.broker, f.client.explain(f.broker, err))
		}
		if fetched {
			wait = minBackoff
			continue
		}
		sleep(ctx, wait)
		wait = min(2*wait, maxBackoff)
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
			f.setResult(c, err)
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
				f.watchdog.failed(c.Partition)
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
func (f *fetcher) setResult(c *cursor, err error) {
	c.err, c.checked = err, err == nil
	if err != nil {
		c.retryAt = time.Now().Add(partitionBackoff)
		f.watchdog.failed(c.Partition)
	}
}

// flush sends the sink's batch on. The time that this takes does not count towards a stall.
func (f *fetcher) flush() error {
	defer f.watchdog.hold(f.cursors)()
	return f.sink.Flush()
}

// fetchAll sends one fetch for all the cursors, and delivers its records.
func (f *fetcher) fetchAll(ctx context.Context, cursors []*cursor, wait time.Duration) error {
	byName := make(map[Partition]*cursor, len(cursors))
	for _, c := range cursors {
		byName[c.Partition] = c
	}
	started, moved := time.Now(), false
	response, err := f.client.fetch(ctx, cursors, f.partitionBytes, wait)
	if err != nil {
		return err
	}
	for _, topic := range response.Topics {
		for i := range topic.Partitions {
			p := &topic.Partitions[i]
			if c := byName[Partition{topic.Topic, p.Partition}]; c != nil {
				before := c.Next
				f.setResult(c, f.deliver(c, p))
				moved = moved || c.Next != before
			}
		}
	}
	if !moved { // A broker that answers at once with nothing must not be asked without pause.
		sleep(ctx, minBackoff-time.Since(started))
	}
	// A broker sends a record batch that exceeds the limit only for the first
	// partition that has records, so the partitions take turns at being first.
	f.cursors = append(f.cursors[1:], f.cursors[0])
	return nil
}

// deliver passes a partition's records to the sink, and moves its cursor past them.
func (f *fetcher) deliver(c *cursor, p *kmsg.FetchResponseTopicPartition) error {
	if p.ErrorCode != 0 {
		return codeError(p.ErrorCode)
	}
	end := p.LastStableOffset
	if end < 0 { // The broker knows nothing of transactions.
		end = p.HighWatermark
	}
	// Only the last record of a batch needs a checksum. That must be computed before
	// the batch is flushed, while the record's bytes are still valid.
	var (
		last     logRecord
		unmarked bool
	)
	advance := func(next int64) {
		if unmarked {
			c.Last, unmarked = last.mark(), false
		}
		moved := next > c.Next
		if moved {
			c.Next = next
			f.sink.AddPosition(c.Position)
		}
		f.watchdog.fetched(c.Partition, offsets{next: c.Next, stable: end, written: p.HighWatermark}, moved)
	}
	next, err := f.decoder.eachCommitted(c.Partition, p, c.Next, f.sink.Reserve, func(r *logRecord) error {
		last, unmarked = *r, true
		if c.First.Hash == 0 {
			c.First = last.mark()
		}
		if full := f.sink.AddRecord(r.Record); full {
			advance(r.Offset + 1)
			return f.flush()
		}
		return nil
	})
	advance(next)
	return err
}
