package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

// maxProblems is how many problems with topics and partitions are reported at
// once. More would say more, but an outage would fill the status with them.
const maxProblems = 3

// reader is the state of one call of Read. It watches the metadata, and keeps one
// fetcher running for each broker that leads a wanted partition.
type reader struct {
	*Consumer
	wanted  func(Partition) bool
	newSink func() Sink
	// Each cursor belongs to the fetcher of its partition's leader while that runs.
	cursors map[Partition]*cursor
	// known holds the topics that have been seen before. A new partition of such a
	// topic is read from its start, whatever the options say.
	known map[string]bool
}

// leaders maps each partition to the broker that leads it.
type leaders map[Partition]broker

type broker struct {
	id      int
	address string
}

// run restarts the fetchers whenever the leaders change.
func (r *reader) run(ctx context.Context) *Gap {
	var (
		current leaders
		stop    = func() {}
		gaps    = make(chan *Gap, 1)
	)
	defer func() { stop() }()
	for wait := minBackoff; ; wait = min(2*wait, metadataTTL) {
		next, err := r.discover(ctx)
		if next != nil && !maps.Equal(next, current) {
			stop()
			stop = r.start(ctx, next, gaps)
			current = next
		}
		if ctx.Err() == nil {
			r.health.Report("", r.explain(strings.Join(r.options.Brokers, ","), err))
		}
		select {
		case <-ctx.Done():
			return nil
		case gap := <-gaps:
			return gap
		case <-time.After(wait):
		}
	}
}

// discover returns the leaders of the wanted partitions that can be read now, or
// nil if the metadata is not available. It gives new partitions their cursors.
func (r *reader) discover(ctx context.Context) (leaders, error) {
	meta, err := r.client.Metadata(ctx, &kafkago.MetadataRequest{Topics: r.options.Topics})
	if err != nil {
		return nil, err
	}
	found := leaders{}
	var problems []error
	for _, topic := range meta.Topics {
		if errors.Is(topic.Error, kafkago.UnknownTopicOrPartition) {
			r.known[topic.Name] = true // Every record that it gets later is new, and must be read.
			problems = append(problems, fmt.Errorf("topic %q does not exist; waiting for it", topic.Name))
			continue
		}
		err := topic.Error
		if err == nil {
			err = r.addCursors(ctx, topic)
		}
		if err != nil {
			problems = append(problems, fmt.Errorf("topic %q: %w", topic.Name, err))
			continue
		}
		for _, p := range topic.Partitions {
			if name := (Partition{topic.Name, int32(p.ID)}); p.Leader.Host == "" {
				problems = append(problems, fmt.Errorf("%s has no leader", name))
			} else if r.wanted(name) {
				found[name] = broker{p.Leader.ID, net.JoinHostPort(p.Leader.Host, fmt.Sprint(p.Leader.Port))}
			}
		}
	}
	return found, errors.Join(problems[:min(len(problems), maxProblems)]...)
}

// addCursors gives a topic's new partitions their cursors, and sends their positions in one batch.
func (r *reader) addCursors(ctx context.Context, topic kafkago.Topic) error {
	start := kafkago.FirstOffset
	if !r.known[topic.Name] && r.options.StartLatest {
		start = kafkago.LastOffset
	} else if !r.known[topic.Name] && !r.options.StartAt.IsZero() {
		start = max(0, r.options.StartAt.UnixMilli())
	}
	var fresh []Position
	for _, p := range topic.Partitions {
		name := Partition{topic.Name, int32(p.ID)}
		if r.cursors[name] != nil {
			continue
		}
		// The end is asked for first, so that no record slips in between the two answers.
		end, err := r.offsetAt(ctx, name, kafkago.LastOffset)
		if err != nil {
			return err
		}
		next, err := r.offsetAt(ctx, name, start)
		if err != nil {
			return err
		}
		if next < 0 { // No record is as late as the start time.
			next = end
		}
		fresh = append(fresh, Position{Partition: name, Next: next})
	}
	sink := r.newSink()
	for _, p := range fresh {
		r.cursors[p.Partition] = &cursor{Position: p, checked: true}
		r.known[p.Topic] = true
		sink.AddPosition(p)
	}
	return sink.Flush()
}

// start runs a fetcher for each leader, and returns the function that stops them.
func (r *reader) start(ctx context.Context, l leaders, gaps chan<- *Gap) (stop func()) {
	fetchers := map[broker]*fetcher{}
	for _, name := range slices.SortedFunc(maps.Keys(l), Partition.Compare) {
		leader := l[name]
		if fetchers[leader] == nil {
			fetchers[leader] = &fetcher{Consumer: r.Consumer, broker: leader.address, partitionBytes: partitionBytes(len(l))}
		}
		fetchers[leader].cursors = append(fetchers[leader].cursors, r.cursors[name])
	}
	running, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	for _, f := range fetchers {
		// A sink outlives the cancelling of its fetcher. The cursors have already
		// moved past what was fetched, so that must still be delivered.
		f.sink = r.newSink()
		r.health.Expect(f.broker)
		wg.Go(func() {
			defer r.health.Forget(f.broker)
			if gap := f.run(running); gap != nil {
				select {
				case gaps <- gap:
				default:
				}
			}
		})
	}
	return func() {
		cancel()
		wg.Wait()
		for name, c := range r.cursors {
			if _, read := l[name]; read {
				c.checked = false // The topic may have been deleted and recreated.
			}
		}
	}
}
