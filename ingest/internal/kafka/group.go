package kafka

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

const (
	// sessionTimeout is how long the group waits for a silent member. A shorter time
	// reassigns a dead member's partitions sooner, and evicts more that are only slow.
	sessionTimeout = 10 * time.Second
	// These say how often a member sends a heartbeat, tries again to join, looks for
	// new partitions, and looks for a missing topic. Shorter times react to a change
	// sooner, and send the brokers more requests.
	heartbeatInterval      = time.Second
	joinBackoff            = time.Second
	partitionWatchInterval = 3 * time.Second
	topicWatchInterval     = metadataTTL / 4
)

// Share takes part in a consumer group until the context ends, and calls assign
// with this member's partitions after each rebalance. The group does no fencing,
// so a member may go on reading partitions that it has lost.
func (c *Consumer) Share(ctx context.Context, group string, assign func([]Partition)) error {
	c.health.Expect("group")
	defer c.health.Forget("group")
	brokers := strings.Join(c.options.Brokers, ",")
	// Joining would create a mistyped topic, or retry without pause while the topic is missing.
	for err := c.topicsExist(ctx); err != nil; err = c.topicsExist(ctx) {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(topicWatchInterval):
			c.health.Report("group", c.explain(brokers, err))
		}
	}
	members, err := kafkago.NewConsumerGroup(kafkago.ConsumerGroupConfig{
		ID: group, Brokers: c.options.Brokers, Topics: c.options.Topics, GroupBalancers: []kafkago.GroupBalancer{kafkago.RoundRobinGroupBalancer{}},
		Dialer:            &kafkago.Dialer{ClientID: clientID, Timeout: dialTimeout, TLS: c.options.TLS, SASLMechanism: c.options.SASL},
		HeartbeatInterval: heartbeatInterval, SessionTimeout: sessionTimeout, RebalanceTimeout: sessionTimeout, JoinGroupBackoff: joinBackoff,
		WatchPartitionChanges: true, PartitionWatchInterval: partitionWatchInterval,
	})
	if err != nil {
		return err
	}
	defer members.Close()
	for ctx.Err() == nil {
		generation, err := members.Next(ctx)
		if err != nil {
			if ctx.Err() == nil {
				c.health.Report("group", c.explain(brokers, fmt.Errorf("joining group %q: %w", group, err)))
			}
			continue
		}
		c.health.Report("group", nil)
		c.generation.Store(generation)
		var mine []Partition
		for topic, partitions := range generation.Assignments {
			for _, p := range partitions {
				mine = append(mine, Partition{topic, int32(p.ID)})
			}
		}
		slices.SortFunc(mine, Partition.Compare)
		assign(mine)
	}
	return nil
}

// topicsExist returns nil if the brokers know all the topics.
func (c *Consumer) topicsExist(ctx context.Context) error {
	meta, err := c.client.Metadata(ctx, &kafkago.MetadataRequest{Topics: c.options.Topics})
	if err != nil {
		return err
	}
	for _, topic := range meta.Topics {
		if topic.Error != nil {
			return fmt.Errorf("waiting for topic %q: %w", topic.Name, topic.Error)
		}
	}
	return nil
}

// Commit stores positions as a consumer group's offsets, for lag monitors. They are never read back.
func (c *Consumer) Commit(ctx context.Context, group string, positions []Position) error {
	request := &kafkago.OffsetCommitRequest{GroupID: group, GenerationID: -1, Topics: map[string][]kafkago.OffsetCommit{}}
	if g := c.generation.Load(); g != nil {
		request.GenerationID, request.MemberID = int(g.ID), g.MemberID
	}
	for _, p := range positions {
		if slices.Contains(c.options.Topics, p.Topic) {
			request.Topics[p.Topic] = append(request.Topics[p.Topic], kafkago.OffsetCommit{Partition: int(p.Number), Offset: p.Next})
		}
	}
	if len(request.Topics) == 0 {
		return nil
	}
	response, err := c.client.OffsetCommit(ctx, request)
	if err != nil {
		return err
	}
	for topic, partitions := range response.Topics {
		for _, p := range partitions {
			if p.Error != nil {
				return fmt.Errorf("%s/%d: %w", topic, p.Partition, p.Error)
			}
		}
	}
	return nil
}
