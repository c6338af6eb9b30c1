package kafka

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// readCommitted is the isolation level that stops short of open transactions.
	readCommitted = 1
	// unlimitedBytes is so high that only the partitions' own limits bound a response.
	// Some brokers leave out the aborted transactions when a fetch's limit is reached.
	unlimitedBytes = 1 << 30
	// ListOffsets takes these in place of a time.
	endOfLog   = -1
	startOfLog = -2
)

// fetch asks the cursors' common leader for up to limit bytes from each. The broker
// may hold the request for the given wait if it has no records. It refuses a
// partition whose leader epoch has changed, since the log may have been cut.
func (c *client) fetch(ctx context.Context, from []*cursor, limit int32, wait time.Duration) (*kmsg.FetchResponse, error) {
	request := kmsg.NewPtrFetchRequest()
	request.ReplicaID, request.SessionEpoch, request.IsolationLevel = -1, -1, readCommitted
	request.MinBytes, request.MaxBytes, request.MaxWaitMillis = 1, unlimitedBytes, int32(wait.Milliseconds())
	topics := map[string]int{}
	for _, p := range from {
		at, ok := topics[p.Topic]
		if !ok {
			at = len(topics)
			topics[p.Topic] = at
			request.Topics = append(request.Topics, kmsg.FetchRequestTopic{Topic: p.Topic})
		}
		partition := kmsg.NewFetchRequestTopicPartition()
		partition.Partition, partition.FetchOffset, partition.PartitionMaxBytes, partition.CurrentLeaderEpoch = p.Number, p.Next, limit, p.leader.epoch
		request.Topics[at].Partitions = append(request.Topics[at].Partitions, partition)
	}
	response, err := ask[*kmsg.FetchResponse](ctx, c, from[0].leader.broker.id, request, wait+fetchTimeout)
	if err != nil {
		return nil, err
	}
	return response, codeError(response.ErrorCode)
}

// errEnough ends the decoding of a fetch early.
var errEnough = errors.New("no more records are needed")

// peek fetches up to limit bytes once, without moving the cursor, and returns the first n committed records. They own their bytes.
func (c *client) peek(ctx context.Context, d *decoder, from *cursor, limit int32, n int) (found []logRecord, err error) {
	response, err := c.fetch(ctx, []*cursor{from}, limit, 0)
	if err != nil {
		return nil, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return nil, kerr.UnknownTopicOrPartition
	}
	answer := &response.Topics[0].Partitions[0]
	if answer.ErrorCode != 0 {
		return nil, codeError(answer.ErrorCode)
	}
	_, err = d.eachCommitted(from.Partition, answer, from.Next, func(size int) []byte { return make([]byte, size) }, func(r *logRecord) error {
		found = append(found, *r)
		if len(found) == n {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return found, err
}

// offsetAt looks up an offset of a cursor's partition. The argument when is startOfLog,
// endOfLog or a Unix time in milliseconds. For a time, the result is the offset
// of the first record at or after it, and is negative if there is none.
func (c *client) offsetAt(ctx context.Context, p *cursor, when int64) (int64, error) {
	partition := kmsg.NewListOffsetsRequestTopicPartition()
	partition.Partition, partition.Timestamp, partition.CurrentLeaderEpoch = p.Number, when, p.leader.epoch
	request := kmsg.NewPtrListOffsetsRequest()
	request.ReplicaID, request.IsolationLevel = -1, readCommitted
	request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: p.Topic, Partitions: []kmsg.ListOffsetsRequestTopicPartition{partition}}}
	response, err := ask[*kmsg.ListOffsetsResponse](ctx, c, p.leader.broker.id, request, requestTimeout)
	if err != nil {
		return 0, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return 0, kerr.UnknownTopicOrPartition
	}
	answer := response.Topics[0].Partitions[0]
	return answer.Offset, codeError(answer.ErrorCode)
}

// endOfEpoch returns the offset at which a leader epoch ends in the present
// leader's log (KIP-320). It is negative if the broker cannot say.
func (c *client) endOfEpoch(ctx context.Context, p *cursor, epoch int32) (int64, error) {
	versions, err := ask[*kmsg.ApiVersionsResponse](ctx, c, p.leader.broker.id, kmsg.NewPtrApiVersionsRequest(), requestTimeout)
	if err != nil {
		return 0, err
	}
	request := kmsg.NewPtrOffsetForLeaderEpochRequest()
	if !slices.ContainsFunc(versions.ApiKeys, func(k kmsg.ApiVersionsResponseApiKey) bool { return k.ApiKey == request.Key() }) {
		return -1, nil
	}
	request.ReplicaID = -1
	request.Topics = []kmsg.OffsetForLeaderEpochRequestTopic{{Topic: p.Topic, Partitions: []kmsg.OffsetForLeaderEpochRequestTopicPartition{
		{Partition: p.Number, CurrentLeaderEpoch: p.leader.epoch, LeaderEpoch: epoch},
	}}}
	response, err := ask[*kmsg.OffsetForLeaderEpochResponse](ctx, c, p.leader.broker.id, request, requestTimeout)
	if err != nil {
		return 0, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return 0, kerr.UnknownTopicOrPartition
	}
	answer := response.Topics[0].Partitions[0]
	return answer.EndOffset, codeError(answer.ErrorCode)
}
