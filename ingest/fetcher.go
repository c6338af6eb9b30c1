package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/fetch"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
)

const (
	fetchWait  = 2 * time.Second // that a broker may hold a fetch until it has records
	fetchBytes = 8 << 20         // asked for at once, over all partitions
	committed  = 1               // the isolation level
)

func partitionBytes(partitions int) int32 {
	return int32(min(2<<20, max(32<<10, fetchBytes/partitions)))
}

// cursor is the reader's place in a partition.
type cursor struct {
	Position
	checked bool      // the log is known to be the one that the position is in
	retryAt time.Time // after an error of this partition alone
	err     error
}

// fetcher reads the partitions that one broker leads. kafka.Reader will not
// do: it delivers aborted records and markers, and skips expired ones in silence.
type fetcher struct {
	*Kafka
	filler
	broker         string
	cursors        []*cursor
	partitionBytes int32
	answering      bool // the last fetch came back
}

// run fetches until the context ends, or returns a gap that it must stop at.
func (f *fetcher) run(ctx context.Context) *Gap {
	for wait := firstRetry; ctx.Err() == nil; {
		fetched, err := f.step(ctx)
		_ = f.flush() // it fails only once the context has ended
		if gap := new(Gap); errors.As(err, gap) {
			return gap
		}
		select {
		case <-ctx.Done():
			return nil
		default:
			f.health.Report(f.broker, f.explain(f.broker, err))
		}
		if fetched {
			wait = firstRetry
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
			wait = min(2*wait, lastRetry)
		}
	}
	return nil
}

// step fetches once from every partition that is not resting after an error.
// So one that the broker refuses holds up no other.
func (f *fetcher) step(ctx context.Context) (fetched bool, err error) {
	var ready []*cursor
	for _, c := range f.cursors {
		if !c.checked && time.Now().After(c.retryAt) {
			err := f.check(ctx, c)
			if errors.As(err, new(Gap)) {
				return false, err
			}
			c.rest(err)
		}
		if c.checked {
			ready = append(ready, c)
		}
	}
	if len(ready) > 0 {
		wait := fetchWait
		if len(ready) < len(f.cursors) || !f.answering {
			wait = firstRetry // a resting partition, or the health, must not wait long
		}
		err := f.fetchAll(ctx, ready, wait)
		if f.answering = err == nil; err != nil {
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

func (c *cursor) rest(err error) {
	if c.err, c.checked = err, err == nil; err != nil {
		c.retryAt = time.Now().Add(5 * firstRetry)
	}
}

func (f *fetcher) fetchAll(ctx context.Context, cursors []*cursor, wait time.Duration) error {
	positions, byName := make([]Position, len(cursors)), make(map[Partition]*cursor, len(cursors))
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
				c.rest(f.take(c, p))
			}
		}
	}
	// A broker owes a batch that is over the limit only to the first partition that has records, so they take turns.
	f.cursors = append(f.cursors[1:], f.cursors[0])
	return nil
}

// take puts a partition's records in batches, and moves its cursor past them.
func (f *fetcher) take(c *cursor, p *fetch.ResponsePartition) error {
	if p.ErrorCode != 0 {
		return kafka.Error(p.ErrorCode)
	}
	var last *Record
	advance := func(next int64) {
		if last != nil {
			c.Last, last = markOf(last), nil
		}
		if next > c.Next {
			c.Next = next
			f.batch().Positions = append(f.batch().Positions, c.Position)
		}
	}
	next, err := eachCommitted(p, c.Next, func(r *kafka.Record) error {
		b := f.batch()
		if err := b.addKafka(c.Partition, r); err != nil {
			return err
		}
		if last = &b.Records[len(b.Records)-1]; c.First.Hash == 0 {
			c.First = markOf(last)
		}
		if b.full() {
			advance(r.Offset + 1)
			return f.flush()
		}
		return nil
	})
	advance(next)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lags[c.Partition] = max(0, max(p.LastStableOffset, 0)-c.Next)
	return err
}

func (k *Kafka) fetch(ctx context.Context, from []Position, limit int32, wait time.Duration) (*fetch.Response, error) {
	request := &fetch.Request{
		ReplicaID: -1, SessionEpoch: -1, IsolationLevel: committed, MinBytes: 1, MaxWaitTime: int32(wait.Milliseconds()),
		// The partitions' limits bound the answer. Some brokers leave out the aborted list when this one is reached.
		MaxBytes: 1 << 30,
	}
	topics := map[string]int{}
	for _, p := range from {
		at, ok := topics[p.Topic]
		if !ok {
			at, topics[p.Topic] = len(topics), len(topics)
			request.Topics = append(request.Topics, fetch.RequestTopic{Topic: p.Topic})
		}
		request.Topics[at].Partitions = append(request.Topics[at].Partitions, fetch.RequestPartition{
			Partition: p.Number, FetchOffset: p.Next, PartitionMaxBytes: limit, CurrentLeaderEpoch: -1, LogStartOffset: -1,
		})
	}
	ctx, cancel := context.WithTimeout(ctx, wait+3*requestTimeout)
	defer cancel()
	message, err := k.transport.RoundTrip(ctx, k.client.Addr, request)
	if err != nil {
		return nil, err
	}
	response := message.(*fetch.Response)
	if response.ErrorCode != 0 {
		return nil, kafka.Error(response.ErrorCode)
	}
	return response, nil
}

// offsetAt returns a partition's first or last offset, or that of its first
// record at or after a time in milliseconds, which is negative if it has none.
func (k *Kafka) offsetAt(ctx context.Context, p Partition, when int64) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	message, err := k.transport.RoundTrip(ctx, k.client.Addr, &listoffsets.Request{
		ReplicaID: -1, IsolationLevel: committed,
		Topics: []listoffsets.RequestTopic{{Topic: p.Topic, Partitions: []listoffsets.RequestPartition{{Partition: p.Number, CurrentLeaderEpoch: -1, Timestamp: when}}}},
	})
	if err != nil {
		return 0, err
	}
	for _, topic := range message.(*listoffsets.Response).Topics {
		for _, answer := range topic.Partitions {
			if answer.ErrorCode != 0 {
				return 0, kafka.Error(answer.ErrorCode)
			}
			if answer.Partition == p.Number {
				return answer.Offset, nil
			}
		}
	}
	return 0, kafka.UnknownTopicOrPartition
}
