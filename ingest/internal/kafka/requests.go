package kafka

import (
	"context"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/fetch"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
)

const (
	// readCommitted is the isolation level that stops short of open transactions.
	readCommitted = 1
	// maxResponseBytes is set so high that only the partitions' own limits bound a
	// response. Some brokers leave out the aborted transactions when it is reached.
	maxResponseBytes = 1 << 30
	// fetchTimeout is how long a fetch may take, beyond the broker's own wait. It is
	// longer than requestTimeout because a response can be large, at the price of
	// noticing a silent broker later.
	fetchTimeout = 3 * requestTimeout
)

// fetch asks one broker for up to limit bytes from each position. The broker may
// hold the request for the given wait if it has no records.
func (c *Consumer) fetch(ctx context.Context, from []Position, limit int32, wait time.Duration) (*fetch.Response, error) {
	request := &fetch.Request{
		ReplicaID: -1, SessionEpoch: -1, IsolationLevel: readCommitted, MinBytes: 1, MaxWaitTime: int32(wait.Milliseconds()),
		MaxBytes: maxResponseBytes,
	}
	topics := map[string]int{}
	for _, p := range from {
		at, ok := topics[p.Topic]
		if !ok {
			at = len(topics)
			topics[p.Topic] = at
			request.Topics = append(request.Topics, fetch.RequestTopic{Topic: p.Topic})
		}
		request.Topics[at].Partitions = append(request.Topics[at].Partitions, fetch.RequestPartition{
			Partition: p.Number, FetchOffset: p.Next, PartitionMaxBytes: limit, CurrentLeaderEpoch: -1, LogStartOffset: -1,
		})
	}
	ctx, cancel := context.WithTimeout(ctx, wait+fetchTimeout)
	defer cancel()
	message, err := c.transport.RoundTrip(ctx, c.client.Addr, request)
	if err != nil {
		return nil, err
	}
	response := message.(*fetch.Response)
	if response.ErrorCode != 0 {
		return nil, kafkago.Error(response.ErrorCode)
	}
	return response, nil
}

// offsetAt looks up an offset of a partition. The argument when is FirstOffset,
// LastOffset or a Unix time in milliseconds. For a time, the result is the offset
// of the first record at or after it, and is negative if there is none.
func (c *Consumer) offsetAt(ctx context.Context, p Partition, when int64) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	message, err := c.transport.RoundTrip(ctx, c.client.Addr, &listoffsets.Request{
		ReplicaID: -1, IsolationLevel: readCommitted,
		Topics: []listoffsets.RequestTopic{{Topic: p.Topic, Partitions: []listoffsets.RequestPartition{{Partition: p.Number, CurrentLeaderEpoch: -1, Timestamp: when}}}},
	})
	if err != nil {
		return 0, err
	}
	for _, topic := range message.(*listoffsets.Response).Topics {
		for _, answer := range topic.Partitions {
			if answer.ErrorCode != 0 {
				return 0, kafkago.Error(answer.ErrorCode)
			}
			if answer.Partition == p.Number {
				return answer.Offset, nil
			}
		}
	}
	return 0, kafkago.UnknownTopicOrPartition
}
