package kafka

import (
	"context"
	"errors"
	"net"
	"strconv"

	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// noEpoch stands for a leader epoch that is not known.
	noEpoch = -1
	// reliableEpochs is the first version of Metadata whose leader epochs are never stale.
	reliableEpochs = 9
)

// broker is a broker as the metadata names it.
type broker struct {
	id      int32
	address string
}

func brokerOf(b kmsg.MetadataResponseBroker) broker {
	return broker{b.NodeID, net.JoinHostPort(b.Host, strconv.Itoa(int(b.Port)))}
}

// leader says who leads a partition. Any change in it calls for a check for a gap.
type leader struct {
	broker  broker // Its address is empty if the partition has no leader.
	epoch   int32
	topicID [16]byte
}

func (l leader) exists() bool { return l.broker.address != "" }

// leaders maps partitions to their leaders.
type leaders map[Partition]leader

// topicLayout is what the metadata says about a topic.
type topicLayout struct {
	name    string
	err     error
	leaders leaders
}

// layout asks any broker for the topics' partitions and leaders. It never creates a topic.
func (c *client) layout(ctx context.Context, topics []string) ([]topicLayout, error) {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = make([]kmsg.MetadataRequestTopic, len(topics))
	for i := range topics {
		request.Topics[i].Topic = &topics[i]
	}
	response, err := ask[*kmsg.MetadataResponse](ctx, c, anyBroker, request, requestTimeout)
	if errors.Is(err, context.DeadlineExceeded) { // The brokers take turns, so a silent one is not asked again.
		response, err = ask[*kmsg.MetadataResponse](ctx, c, anyBroker, request, requestTimeout)
	}
	if err != nil {
		return nil, err
	}
	brokers := map[int32]broker{}
	for _, b := range response.Brokers {
		brokers[b.NodeID] = brokerOf(b)
	}
	var all []topicLayout
	for _, t := range response.Topics {
		if t.Topic == nil {
			continue
		}
		topic := topicLayout{name: *t.Topic, err: codeError(t.ErrorCode), leaders: leaders{}}
		for _, p := range t.Partitions {
			if response.Version < reliableEpochs {
				p.LeaderEpoch = noEpoch
			}
			topic.leaders[Partition{topic.name, p.Partition}] = leader{brokers[p.Leader], p.LeaderEpoch, t.TopicID}
		}
		all = append(all, topic)
	}
	return all, nil
}
