package kafka

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Surveyor asks a cluster about itself, once for each question. It sends no request that writes or
// creates anything, and so never looks for a group's coordinator: that can create the topic of offsets.
type Surveyor struct {
	options Options
	client  *client  // This began at the first seed that has answered. It is nil if none has.
	brokers []broker // These are as the metadata names them.
}

// Reached says whether a broker has answered.
type Reached struct {
	Address string
	Err     error
}

// NewSurveyor connects to each seed apart, and logs in. It must be closed.
func NewSurveyor(ctx context.Context, o Options) (*Surveyor, []Reached) {
	var (
		s       = &Surveyor{options: o}
		seeds   = make([]Reached, len(o.Brokers))
		clients = make([]*client, len(o.Brokers))
		named   = make([][]broker, len(o.Brokers))
		wg      sync.WaitGroup
	)
	for i, address := range o.Brokers {
		one := o
		one.Brokers = []string{address}
		clients[i] = newClient(one)
		wg.Go(func() {
			var err error
			named[i], err = clients[i].listBrokers(ctx, anyBroker)
			seeds[i] = Reached{address, clients[i].explainAlone(err)}
		})
	}
	wg.Wait()
	for i, c := range clients {
		if s.client == nil && seeds[i].Err == nil {
			s.client, s.brokers = c, named[i]
		} else {
			c.close()
		}
	}
	return s, seeds
}

// Connected reports whether some seed has answered. The other methods, except Close, need that.
func (s *Surveyor) Connected() bool { return s.client != nil }

// Close closes the connections.
func (s *Surveyor) Close() {
	if s.client != nil {
		s.client.close()
	}
}

// listBrokers asks one broker, or anyBroker, for the metadata of no topic.
func (c *client) listBrokers(ctx context.Context, id int32) (all []broker, err error) {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{} // Nil would ask for every topic.
	response, err := ask[*kmsg.MetadataResponse](ctx, c, id, request, requestTimeout)
	if err != nil {
		return nil, err
	}
	for _, b := range response.Brokers {
		all = append(all, brokerOf(b))
	}
	return all, nil
}

// explainAlone is explain for a caller that names the broker itself.
func (c *client) explainAlone(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, context.DeadlineExceeded):
		return errors.New("no answer in time (check the address, the firewall, and that --kafka-tls suits the port)")
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return fmt.Errorf("%w (check the host's name, and --kafka-tls-ca)", err)
	case errors.As(err, new(*net.DNSError)), errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("%w (check the address, and that the broker is running)", err)
	case strings.Contains(err.Error(), "response size"):
		return fmt.Errorf("%w (the port is not Kafka's, or wants --kafka-tls)", err)
	}
	return fmt.Errorf("%w%s", err, c.hint(err))
}

// Advertised tries each broker that the cluster names under an address that is not among the seeds.
func (s *Surveyor) Advertised(ctx context.Context) []Reached {
	others := slices.DeleteFunc(slices.Clone(s.brokers), func(b broker) bool { return slices.Contains(s.options.Brokers, b.address) })
	reached := make([]Reached, len(others))
	var wg sync.WaitGroup
	for i, b := range others {
		wg.Go(func() {
			_, err := s.client.listBrokers(ctx, b.id)
			reached[i] = Reached{b.address, s.client.explainAlone(err)}
			if err != nil {
				reached[i].Err = fmt.Errorf("%w; the cluster names this address, so it must work from here: check the broker's advertised.listeners", reached[i].Err)
			}
		})
	}
	wg.Wait()
	return reached
}

// allows reports whether a set of authorised operations has one, or is not known.
func allows(operations int32, wanted kmsg.ACLOperation) bool {
	return operations <= 0 || operations&(1<<wanted) != 0
}

// Group returns an error if a broker says that the user may not read as a consumer group.
// Each broker is asked, since only the coordinator lists the user's rights.
func (s *Surveyor) Group(ctx context.Context, group string) error {
	type answer struct {
		denied bool
		err    error
	}
	answers := make(chan answer, len(s.brokers))
	for _, b := range s.brokers {
		go func() {
			request := &kmsg.DescribeGroupsRequest{Groups: []string{group}, IncludeAuthorizedOperations: true}
			response, err := ask[*kmsg.DescribeGroupsResponse](ctx, s.client, b.id, request, requestTimeout)
			answers <- answer{err == nil && slices.ContainsFunc(response.Groups, func(g kmsg.DescribeGroupsResponseGroup) bool {
				return g.ErrorCode == kerr.GroupAuthorizationFailed.Code || g.ErrorCode == 0 && !allows(g.AuthorizedOperations, kmsg.ACLOperationRead)
			}), err}
		}()
	}
	var (
		failure          error
		answered, denied bool
	)
	for range s.brokers {
		a := <-answers
		answered, denied, failure = answered || a.err == nil, denied || a.denied, cmp.Or(failure, a.err)
	}
	switch {
	case denied:
		return codeError(kerr.GroupAuthorizationFailed.Code)
	case answered:
		return nil
	}
	return fmt.Errorf("%w: %w", ErrUnchecked, s.client.explainAlone(cmp.Or(failure, errors.New("the cluster names no broker"))))
}

// ErrUnchecked means that no broker has answered a question that a consumer itself would not ask.
var ErrUnchecked = errors.New("the brokers do not say whether the user may use it")

var errNoTopic = errors.New("it does not exist (check its name, or create it)")

// Writable returns an error if a topic does not exist, or the user may not write to it.
func (s *Surveyor) Writable(ctx context.Context, topic string) error {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics, request.IncludeTopicAuthorizedOperations = []kmsg.MetadataRequestTopic{{Topic: &topic}}, true
	response, err := ask[*kmsg.MetadataResponse](ctx, s.client, anyBroker, request, requestTimeout)
	if err != nil {
		return s.client.explainAlone(err)
	}
	if len(response.Topics) != 1 || response.Topics[0].ErrorCode == kerr.UnknownTopicOrPartition.Code {
		return errNoTopic
	}
	if t := response.Topics[0]; t.ErrorCode == kerr.TopicAuthorizationFailed.Code || t.ErrorCode == 0 && !allows(t.AuthorizedOperations, kmsg.ACLOperationWrite) {
		return errors.New("the user may not write to it (give the Kafka user the Write ACL on the topic)")
	}
	return codeError(response.Topics[0].ErrorCode)
}

// sampledPartitions is how many of a topic's partitions are read. More find records in a sparser topic, at three requests each.
const sampledPartitions = 32

// Sample is what has been read of a topic.
type Sample struct {
	Partitions int
	Records    []Record // These own their bytes.
}

// Sample reads up to n of a topic's latest committed records, spread over its partitions.
// It returns what it has read even if some partition fails.
func (s *Surveyor) Sample(ctx context.Context, topic string, n int) (sample Sample, err error) {
	layouts, err := s.client.layout(ctx, []string{topic})
	switch {
	case err != nil:
		return sample, s.client.explainAlone(err)
	case len(layouts) != 1 || errors.Is(layouts[0].err, kerr.UnknownTopicOrPartition):
		return sample, errNoTopic
	case layouts[0].err != nil:
		return sample, layouts[0].err
	}
	led := layouts[0].leaders
	sample.Partitions = len(led)
	share := (n + len(led) - 1) / max(1, len(led))
	for i, name := range slices.SortedFunc(maps.Keys(led), Partition.Compare) {
		if !led[name].exists() {
			err = cmp.Or(err, fmt.Errorf("%s has no leader", name))
		} else if wanted := min(share, n-len(sample.Records)); wanted > 0 && i < sampledPartitions {
			records, failure := s.latest(ctx, &cursor{Position: Position{Partition: name}, leader: led[name]}, wanted)
			sample.Records = append(sample.Records, records...)
			if failure != nil && err == nil {
				err = fmt.Errorf("%s: %w", name, s.client.explainAlone(failure))
			}
		}
	}
	return sample, err
}

// latest reads up to n committed records from near the end of a partition. It fetches even from an empty
// one, because only a fetch needs the Read ACL.
func (s *Surveyor) latest(ctx context.Context, c *cursor, n int) (records []Record, err error) {
	start, err := s.client.offsetAt(ctx, c, startOfLog)
	if err != nil {
		return nil, err
	}
	end, err := s.client.offsetAt(ctx, c, endOfLog)
	if err != nil {
		return nil, err
	}
	// Transaction markers, aborted records and compaction leave offsets without records, so the search may have to go further back.
	const widening = 16
	for back := int64(n); ; back *= widening {
		c.Next = max(start, end-back)
		found, err := s.client.peek(ctx, new(decoder), c, maxPartitionBytes, n)
		for _, r := range found {
			records = append(records, r.Record)
		}
		if err != nil || len(records) > 0 || c.Next == start {
			return records, err
		}
	}
}
