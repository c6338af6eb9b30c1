package ingest

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
)

// sessionTimeout is how long the group waits for a member that has fallen silent.
const sessionTimeout = 10 * time.Second

// Share takes part in a consumer group until the context ends, and calls assign
// with this member's partitions after each rebalance. The group only shares out
// the work: it fences nothing, so a member may run on with partitions that it has lost.
func (k *Kafka) Share(ctx context.Context, group string, assign func([]Partition)) error {
	k.health.Expect("group")
	defer k.health.Forget("group")
	brokers := strings.Join(k.options.Brokers, ",")
	// Joining would create a mistyped topic, or spin while it is missing.
	for err := k.topicsExist(ctx); err != nil; err = k.topicsExist(ctx) {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(metadataAge / 4):
			k.health.Report("group", k.explain(brokers, err))
		}
	}
	members, err := kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{
		ID: group, Brokers: k.options.Brokers, Topics: k.options.Topics, GroupBalancers: []kafka.GroupBalancer{kafka.RoundRobinGroupBalancer{}},
		Dialer:            &kafka.Dialer{ClientID: "streamd", Timeout: 3 * time.Second, TLS: k.options.TLS, SASLMechanism: k.options.SASL},
		HeartbeatInterval: time.Second, SessionTimeout: sessionTimeout, RebalanceTimeout: sessionTimeout, JoinGroupBackoff: time.Second,
		WatchPartitionChanges: true, PartitionWatchInterval: 3 * time.Second,
	})
	if err != nil {
		return err
	}
	defer members.Close()
	for ctx.Err() == nil {
		generation, err := members.Next(ctx)
		if err != nil {
			if ctx.Err() == nil {
				k.health.Report("group", k.explain(brokers, fmt.Errorf("joining group %q: %w", group, err)))
			}
			continue
		}
		k.health.Report("group", nil)
		k.generation.Store(generation)
		var mine []Partition
		for topic, partitions := range generation.Assignments {
			for _, p := range partitions {
				mine = append(mine, Partition{topic, int32(p.ID)})
			}
		}
		slices.SortFunc(mine, Partition.compare)
		assign(mine)
	}
	return nil
}

func (k *Kafka) topicsExist(ctx context.Context) error {
	meta, err := k.client.Metadata(ctx, &kafka.MetadataRequest{Topics: k.options.Topics})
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
