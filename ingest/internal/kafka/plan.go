package kafka

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// assignor is Kafka's name for the way in which a plan divides the partitions.
const assignor = "roundrobin"

// plan is how the leader of a consumer group divides the partitions among its members.
type plan struct {
	subscribers map[string][]string // This holds each topic's members, in order of id.
	partitions  []Partition
}

func newPlan(ctx context.Context, c *client, members []kmsg.JoinGroupResponseMember) (p *plan, err error) {
	p = &plan{subscribers: map[string][]string{}}
	for _, m := range members {
		var subscription kmsg.ConsumerMemberMetadata
		if err := subscription.ReadFrom(m.ProtocolMetadata); err != nil {
			return nil, fmt.Errorf("reading the topics of member %q: %w", m.MemberID, err)
		}
		for _, topic := range subscription.Topics {
			p.subscribers[topic] = append(p.subscribers[topic], m.MemberID)
			slices.Sort(p.subscribers[topic])
		}
	}
	p.partitions, err = p.list(ctx, c)
	return p, err
}

// list returns the partitions of the members' topics, in order. A missing topic has none.
func (p *plan) list(ctx context.Context, c *client) (all []Partition, err error) {
	topics, err := c.layout(ctx, slices.Collect(maps.Keys(p.subscribers)))
	for _, topic := range topics {
		if len(p.subscribers[topic.name]) > 0 {
			all = slices.AppendSeq(all, maps.Keys(topic.leaders))
		}
	}
	slices.SortFunc(all, Partition.Compare)
	return all, err
}

// outdated reports whether the brokers now list other partitions than those of the plan.
func (p *plan) outdated(ctx context.Context, c *client) bool {
	now, err := p.list(ctx, c)
	return err == nil && !slices.Equal(now, p.partitions)
}

// assignments deals the partitions out in turn. A member that gets none is still listed.
func (p *plan) assignments() (all []kmsg.SyncGroupRequestGroupAssignment) {
	shares := map[string]map[string][]int32{}
	for _, members := range p.subscribers {
		for _, id := range members {
			shares[id] = map[string][]int32{}
		}
	}
	for turn, name := range p.partitions {
		members := p.subscribers[name.Topic]
		share := shares[members[turn%len(members)]]
		share[name.Topic] = append(share[name.Topic], name.Number)
	}
	for id, share := range shares {
		var assignment kmsg.ConsumerMemberAssignment
		for topic, numbers := range share {
			assignment.Topics = append(assignment.Topics, kmsg.ConsumerMemberAssignmentTopic{Topic: topic, Partitions: numbers})
		}
		all = append(all, kmsg.SyncGroupRequestGroupAssignment{MemberID: id, MemberAssignment: assignment.AppendTo(nil)})
	}
	return all
}
