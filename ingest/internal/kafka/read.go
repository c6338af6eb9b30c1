package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
)

// metadataInterval is the time between two requests for the partitions and their leaders.
// A shorter one notices a new leader sooner, and sends the brokers more requests.
const metadataInterval = time.Second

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

// run restarts the fetchers whenever the leaders change.
func (r *reader) run(ctx context.Context) *Gap {
	var (
		current leaders
		stop    = func() {}
		gaps    = make(chan *Gap, 1)
	)
	defer func() { stop() }()
	for wait := minBackoff; ; wait = min(2*wait, metadataInterval) {
		next, err := r.discover(ctx)
		if next != nil && !maps.Equal(next, current) {
			stop()
			stop = r.start(ctx, next, gaps)
			current = next
		}
		if ctx.Err() == nil {
			r.health.Report(metadataKey, r.client.explain(r.options.seeds(), err))
			r.reportStalls()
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
	topics, err := r.client.layout(ctx, r.options.Topics)
	if err != nil {
		return nil, err
	}
	var (
		found    = leaders{}
		all      []Partition
		problems []error
		complete = true
	)
	for _, topic := range topics {
		if errors.Is(topic.err, kerr.UnknownTopicOrPartition) {
			r.known[topic.name] = true // Every record that it gets later is new, and must be read.
			problems = append(problems, fmt.Errorf("topic %q does not exist; waiting for it", topic.name))
			continue
		}
		err := topic.err
		if err == nil {
			err = r.addCursors(ctx, topic)
		}
		if err != nil {
			problems, complete = append(problems, fmt.Errorf("topic %q: %w", topic.name, err)), false
			continue
		}
		for _, name := range slices.SortedFunc(maps.Keys(topic.leaders), Partition.Compare) {
			all = append(all, name)
			if l := topic.leaders[name]; !l.exists() {
				problems = append(problems, fmt.Errorf("%s has no leader", name))
			} else if r.wanted(name) {
				found[name] = l
			}
		}
	}
	r.watchdog.setPartitions(all, r.wanted, found, complete)
	return found, errors.Join(problems[:min(len(problems), maxProblems)]...)
}

// start runs a fetcher for each leader, and returns the function that stops them.
func (r *reader) start(ctx context.Context, l leaders, gaps chan<- *Gap) (stop func()) {
	fetchers := map[broker]*fetcher{}
	for _, name := range slices.SortedFunc(maps.Keys(l), Partition.Compare) {
		c, b := r.cursors[name], l[name].broker
		c.leader, c.retryAt = l[name], time.Time{}
		if fetchers[b] == nil {
			fetchers[b] = &fetcher{Consumer: r.Consumer, broker: b.address, partitionBytes: partitionBytes(len(l))}
		}
		fetchers[b].cursors = append(fetchers[b].cursors, c)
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
				c.checked = false // The log may have been cut, or the topic recreated.
			}
		}
	}
}
