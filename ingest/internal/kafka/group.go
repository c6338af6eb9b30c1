package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// sessionTimeout is how long the group waits for a silent member. A shorter time
	// reassigns a dead member's partitions sooner, and evicts more that are only slow.
	sessionTimeout = 10 * time.Second
	// These say how often a member sends a heartbeat, tries again to join, and looks for
	// new partitions. Shorter times react to a change sooner, and send the brokers more requests.
	heartbeatInterval      = time.Second
	joinBackoff            = time.Second
	partitionWatchInterval = 2 * time.Second
	// leaveTimeout is how long a stopping member tries to leave the group. Waiting
	// longer delays the exit; giving up makes the others wait for sessionTimeout.
	leaveTimeout = time.Second
)

// member identifies a consumer in one generation of its group.
type member struct {
	id         string
	generation int32
}

// membership is the state of one call of Share.
type membership struct {
	member
	client      *client
	group       string
	topics      []string
	coordinator int32
	plan        *plan // This is nil unless this member leads the group.
}

// Share takes part in a consumer group until the context ends, and calls assign
// with this member's partitions after each rebalance. The group does no fencing,
// so a member may go on reading partitions that it has lost.
func (c *Consumer) Share(ctx context.Context, group string, assign func([]Partition)) error {
	if group == "" {
		return errors.New("the consumer group has no name")
	}
	c.health.Expect(groupKey)
	defer c.health.Forget(groupKey)
	m := &membership{client: c.client, group: group, topics: c.options.Topics}
	defer m.leave(context.WithoutCancel(ctx))
	for ctx.Err() == nil {
		mine, err := m.join(ctx)
		switch {
		case ctx.Err() != nil:
		case err == nil:
			c.health.Report(groupKey, nil)
			c.member.Store(new(m.member))
			assign(mine)
			m.stay(ctx)
		case errors.Is(err, kerr.UnknownMemberID):
			m.id = ""
			sleep(ctx, minBackoff)
		case errors.Is(err, kerr.RebalanceInProgress), errors.Is(err, kerr.IllegalGeneration):
			sleep(ctx, minBackoff)
		default:
			c.health.Report(groupKey, c.client.explain(c.options.seeds(), fmt.Errorf("joining group %q: %w", group, err)))
			sleep(ctx, joinBackoff)
		}
	}
	return nil
}

// join takes part in a rebalance, and returns this member's partitions.
func (m *membership) join(ctx context.Context) (mine []Partition, err error) {
	m.coordinator, err = m.client.coordinator(ctx, m.group)
	if err != nil {
		return nil, err
	}
	joined, err := m.requestJoin(ctx)
	if errors.Is(err, kerr.MemberIDRequired) {
		m.id = joined.MemberID
		joined, err = m.requestJoin(ctx)
	}
	if err != nil {
		return nil, err
	}
	m.member, m.plan = member{joined.MemberID, joined.Generation}, nil
	request := &kmsg.SyncGroupRequest{Group: m.group, Generation: m.generation, MemberID: m.id, ProtocolType: joined.ProtocolType, Protocol: joined.Protocol}
	if joined.LeaderID == m.id {
		m.plan, err = newPlan(ctx, m.client, joined.Members)
		if err != nil {
			return nil, err
		}
		request.GroupAssignment = m.plan.assignments()
	}
	synced, err := ask[*kmsg.SyncGroupResponse](ctx, m.client, m.coordinator, request, sessionTimeout+requestTimeout)
	if err != nil {
		return nil, err
	}
	if synced.ErrorCode != 0 || len(synced.MemberAssignment) == 0 {
		return nil, codeError(synced.ErrorCode)
	}
	var assignment kmsg.ConsumerMemberAssignment
	if err := assignment.ReadFrom(synced.MemberAssignment); err != nil {
		return nil, fmt.Errorf("reading the assignment: %w", err)
	}
	for _, topic := range assignment.Topics {
		for _, number := range topic.Partitions {
			mine = append(mine, Partition{topic.Topic, number})
		}
	}
	slices.SortFunc(mine, Partition.Compare)
	return mine, nil
}

func (m *membership) requestJoin(ctx context.Context) (*kmsg.JoinGroupResponse, error) {
	subscription, millis := kmsg.ConsumerMemberMetadata{Topics: m.topics}, int32(sessionTimeout.Milliseconds())
	response, err := ask[*kmsg.JoinGroupResponse](ctx, m.client, m.coordinator, &kmsg.JoinGroupRequest{
		Group: m.group, MemberID: m.id, SessionTimeoutMillis: millis, RebalanceTimeoutMillis: millis,
		ProtocolType: "consumer", Protocols: []kmsg.JoinGroupRequestProtocol{{Name: assignor, Metadata: subscription.AppendTo(nil)}},
	}, sessionTimeout+requestTimeout)
	if err != nil {
		return nil, err
	}
	return response, codeError(response.ErrorCode)
}

// stay sends heartbeats until the member must join again: after any failure, or,
// in the group's leader, when the topics' partitions have changed.
func (m *membership) stay(ctx context.Context) {
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if m.plan != nil {
		wg.Go(func() {
			for sleep(ctx, partitionWatchInterval) {
				if m.plan.outdated(ctx, m.client) {
					cancel()
				}
			}
		})
	}
	for sleep(ctx, heartbeatInterval) {
		request := &kmsg.HeartbeatRequest{Group: m.group, Generation: m.generation, MemberID: m.id}
		response, err := ask[*kmsg.HeartbeatResponse](ctx, m.client, m.coordinator, request, requestTimeout)
		if err != nil || response.ErrorCode != 0 {
			return
		}
	}
}

func (m *membership) leave(ctx context.Context) {
	if m.id != "" {
		request := &kmsg.LeaveGroupRequest{Group: m.group, MemberID: m.id, Members: []kmsg.LeaveGroupRequestMember{{MemberID: m.id}}}
		_, _ = ask[*kmsg.LeaveGroupResponse](ctx, m.client, m.coordinator, request, leaveTimeout) // If this fails, the session expires.
	}
}
