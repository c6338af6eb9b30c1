package kafka

import (
	"context"
	"fmt"
	"slices"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Commit stores positions as a consumer group's offsets, for lag monitors. They are never read back.
func (c *Consumer) Commit(ctx context.Context, group string, positions []Position) error {
	request := kmsg.NewPtrOffsetCommitRequest()
	request.Group, request.Generation = group, -1
	if m := c.member.Load(); m != nil {
		request.Generation, request.MemberID = m.generation, m.id
	}
	for _, p := range positions {
		if p.Next < 0 || !slices.Contains(c.options.Topics, p.Topic) {
			continue
		}
		if n := len(request.Topics); n == 0 || request.Topics[n-1].Topic != p.Topic {
			request.Topics = append(request.Topics, kmsg.OffsetCommitRequestTopic{Topic: p.Topic})
		}
		topic := &request.Topics[len(request.Topics)-1]
		topic.Partitions = append(topic.Partitions, kmsg.OffsetCommitRequestTopicPartition{
			Partition: p.Number, Offset: p.Next, LeaderEpoch: noEpoch, Timestamp: -1, Metadata: new(""),
		})
	}
	if len(request.Topics) == 0 {
		return nil
	}
	coordinator, err := c.client.coordinator(ctx, group)
	if err != nil {
		return err
	}
	response, err := ask[*kmsg.OffsetCommitResponse](ctx, c.client, coordinator, request, requestTimeout)
	if err != nil {
		return err
	}
	for _, topic := range response.Topics {
		for _, p := range topic.Partitions {
			// A position outlives its partition if the topic is recreated with fewer.
			if p.ErrorCode != 0 && p.ErrorCode != kerr.UnknownTopicOrPartition.Code {
				return fmt.Errorf("%s: %w", Partition{topic.Topic, p.Partition}, codeError(p.ErrorCode))
			}
		}
	}
	return nil
}

// coordinator returns the id of the broker that manages a group.
func (c *client) coordinator(ctx context.Context, group string) (int32, error) {
	response, err := ask[*kmsg.FindCoordinatorResponse](ctx, c, anyBroker, &kmsg.FindCoordinatorRequest{CoordinatorKey: group}, requestTimeout)
	if err != nil {
		return 0, err
	}
	return response.NodeID, codeError(response.ErrorCode)
}
