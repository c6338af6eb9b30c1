package ingest

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"

	"github.com/streamd/streamd/internal/base/health"
)

const (
	metadataAge    = time.Second
	requestTimeout = 10 * time.Second
	firstRetry     = 100 * time.Millisecond
	lastRetry      = 2 * time.Second
)

// KafkaOptions says what to read, and how to connect.
type KafkaOptions struct {
	Brokers []string
	Topics  []string
	TLS     *tls.Config
	SASL    sasl.Mechanism

	// StartLatest or StartAt says where to begin in a topic that has no
	// positions yet. The default is its earliest record.
	StartLatest bool
	StartAt     time.Time
	// StopAtGap makes Run return a [Gap] in place of going on.
	StopAtGap bool

	Log zerolog.Logger
}

// Kafka reads the committed records of every partition of some topics. The
// caller keeps the positions.
type Kafka struct {
	options   KafkaOptions
	transport *kafka.Transport
	client    *kafka.Client
	health    *health.Board

	generation atomic.Pointer[kafka.Generation] // of the group that it shares in, if any

	mu   sync.Mutex
	lags map[Partition]int64
}

// NewKafka connects to nothing yet. The source must be closed.
func NewKafka(o KafkaOptions) *Kafka {
	transport := o.newTransport(o.Topics)
	k := &Kafka{
		options: o, transport: transport, health: health.NewBoard(o.Log, "Kafka"), lags: map[Partition]int64{},
		client: &kafka.Client{Addr: kafka.TCP(o.Brokers...), Transport: transport, Timeout: requestTimeout},
	}
	k.health.Expect("")
	return k
}

func (o KafkaOptions) newTransport(topics []string) *kafka.Transport {
	return &kafka.Transport{
		ClientID: "streamd", TLS: o.TLS, SASL: o.SASL, MetadataTTL: metadataAge, MetadataTopics: topics,
		Dial: (&net.Dialer{Timeout: 3 * time.Second}).DialContext,
	}
}

// Close ends the connections, once Run has returned.
func (k *Kafka) Close() { k.transport.CloseIdleConnections() }

// Health returns nil if the last fetch from every broker went well, and else what is wrong.
func (k *Kafka) Health() error { return k.health.Err() }

// Lag returns how many offsets are still to be fetched.
func (k *Kafka) Lag() (lag int64) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, n := range k.lags {
		lag += n
	}
	return lag
}

// Run reads on from the positions and sends batches to out, until the context
// ends. It outlasts outages, and follows new partitions and leaders.
func (k *Kafka) Run(ctx context.Context, from Positions, out chan<- *Batch) error {
	return k.read(ctx, func(Partition) bool { return true }, from, out)
}

// RunOn is Run for some of the partitions.
func (k *Kafka) RunOn(ctx context.Context, partitions []Partition, from Positions, out chan<- *Batch) error {
	return k.read(ctx, func(p Partition) bool { return slices.Contains(partitions, p) }, from, out)
}

func (k *Kafka) read(ctx context.Context, wanted func(Partition) bool, from Positions, out chan<- *Batch) error {
	k.mu.Lock()
	clear(k.lags)
	k.mu.Unlock()
	r := &reading{Kafka: k, wanted: wanted, out: out, cursors: map[Partition]*cursor{}, known: map[string]bool{}}
	for _, p := range from {
		r.cursors[p.Partition], r.known[p.Topic] = &cursor{Position: p}, true
	}
	return r.run(ctx)
}

// reading is the state of one Run.
type reading struct {
	*Kafka
	wanted  func(Partition) bool
	out     chan<- *Batch
	cursors map[Partition]*cursor // each belongs to its leader's fetcher while that runs
	known   map[string]bool       // topics whose new partitions are read from their start
}

// layout is each partition's leader.
type layout map[Partition]broker

type broker struct {
	id      int
	address string
}

func (r *reading) run(ctx context.Context) error {
	var (
		current layout
		stop    = func() {}
		fatal   = make(chan error, 1)
	)
	defer func() { stop() }()
	for wait := firstRetry; ; wait = min(2*wait, metadataAge) {
		next, err := r.discover(ctx)
		if next != nil && !maps.Equal(next, current) {
			stop()
			stop = r.start(ctx, next, fatal)
			current = next
		}
		if ctx.Err() == nil {
			r.health.Report("", r.explain(strings.Join(r.options.Brokers, ","), err))
		}
		select {
		case <-ctx.Done():
			return nil
		case err := <-fatal:
			return err
		case <-time.After(wait):
		}
	}
}

// discover returns the partitions that can be read, which may be fewer than
// all, or nil if it cannot tell. It gives new partitions their cursors.
func (r *reading) discover(ctx context.Context) (layout, error) {
	meta, err := r.client.Metadata(ctx, &kafka.MetadataRequest{Topics: r.options.Topics})
	if err != nil {
		return nil, err
	}
	found := layout{}
	var problems []error
	for _, topic := range meta.Topics {
		if errors.Is(topic.Error, kafka.UnknownTopicOrPartition) {
			r.known[topic.Name] = true // whatever it gets is new
			problems = append(problems, fmt.Errorf("topic %q does not exist; waiting for it", topic.Name))
			continue
		}
		err := topic.Error
		if err == nil {
			err = r.begin(ctx, topic)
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
	return found, errors.Join(problems[:min(len(problems), 3)]...)
}

// begin gives a topic's new partitions their cursors, and sends their positions in one batch.
func (r *reading) begin(ctx context.Context, topic kafka.Topic) error {
	start := kafka.FirstOffset
	if !r.known[topic.Name] && r.options.StartLatest {
		start = kafka.LastOffset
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
		end, err := r.offsetAt(ctx, name, kafka.LastOffset)
		if err != nil {
			return err
		}
		next, err := r.offsetAt(ctx, name, start)
		if err != nil {
			return err
		}
		if next < 0 { // no record is that late
			next = end
		}
		fresh = append(fresh, Position{Partition: name, Next: next})
	}
	for _, p := range fresh {
		r.cursors[p.Partition], r.known[p.Topic] = &cursor{Position: p, checked: true}, true
	}
	f := filler{ctx: ctx, out: r.out, current: &Batch{Positions: fresh}}
	return f.flush()
}

// start runs a fetcher for each leader, and returns the function that stops them.
func (r *reading) start(ctx context.Context, l layout, fatal chan<- error) (stop func()) {
	fetchers := map[broker]*fetcher{}
	for _, name := range slices.SortedFunc(maps.Keys(l), Partition.compare) {
		leader := l[name]
		if fetchers[leader] == nil {
			fetchers[leader] = &fetcher{Kafka: r.Kafka, broker: leader.address, partitionBytes: partitionBytes(len(l))}
		}
		fetchers[leader].cursors = append(fetchers[leader].cursors, r.cursors[name])
	}
	running, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	for _, f := range fetchers {
		// What has been fetched is sent even as the fetcher is stopped, since its cursors have moved.
		f.filler = filler{ctx: ctx, out: r.out}
		r.health.Expect(f.broker)
		wg.Go(func() {
			defer r.health.Forget(f.broker)
			if gap := f.run(running); gap != nil {
				select {
				case fatal <- *gap:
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
				c.checked = false // the topic may have been away
			}
		}
	}
}

// explain names the broker in an error, and the likely cause of a bare hang-up.
func (k *Kafka) explain(address string, err error) error {
	if err == nil {
		return nil
	}
	var hint string
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || strings.Contains(err.Error(), "connection reset") {
		switch {
		case k.options.SASL != nil:
			hint = " (the broker hung up: it is restarting, or refuses the SASL user, password or mechanism)"
		case k.options.TLS == nil:
			hint = " (the broker hung up: it is restarting, or wants TLS or SASL)"
		default:
			hint = " (the broker hung up: it is restarting, does not speak TLS, or wants SASL or a client certificate)"
		}
	}
	return fmt.Errorf("broker %s: %w%s", address, err, hint)
}

// Commit stores positions as a consumer group's offsets, for lag monitors. They are never read back.
func (k *Kafka) Commit(ctx context.Context, group string, positions Positions) error {
	request := &kafka.OffsetCommitRequest{GroupID: group, GenerationID: -1, Topics: map[string][]kafka.OffsetCommit{}}
	if g := k.generation.Load(); g != nil {
		request.GenerationID, request.MemberID = int(g.ID), g.MemberID
	}
	for _, p := range positions {
		if slices.Contains(k.options.Topics, p.Topic) {
			request.Topics[p.Topic] = append(request.Topics[p.Topic], kafka.OffsetCommit{Partition: int(p.Number), Offset: p.Next})
		}
	}
	if len(request.Topics) == 0 {
		return nil
	}
	response, err := k.client.OffsetCommit(ctx, request)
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
