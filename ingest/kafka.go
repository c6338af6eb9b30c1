package ingest

import (
	"cmp"
	"context"
	"crypto/tls"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go/sasl"

	"github.com/streamd/streamd/ingest/internal/kafka"
	"github.com/streamd/streamd/ingest/internal/registry"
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
	// StopAtGap makes Run return a [Gap] instead of reading on past it.
	StopAtGap bool

	Log zerolog.Logger

	// Registry, if it has a URL, supplies the schemas by which a [Parser] decodes the records.
	// A batch is sent on only once the registry has answered for each of its records.
	Registry RegistryOptions
}

func (o KafkaOptions) toKafka() kafka.Options {
	return kafka.Options{
		Brokers: o.Brokers, Topics: o.Topics, TLS: o.TLS, SASL: o.SASL,
		StartLatest: o.StartLatest, StartAt: o.StartAt, StopAtGap: o.StopAtGap, Log: o.Log,
	}
}

// Kafka reads the committed records of every partition of some topics. The
// caller stores the positions.
type Kafka struct {
	consumer *kafka.Consumer
	registry *registry.Registry // This is nil without a schema registry.
}

// NewKafka returns a source that has not yet connected. It must be closed.
func NewKafka(o KafkaOptions) *Kafka {
	k := &Kafka{consumer: kafka.NewConsumer(o.toKafka())}
	if len(o.Registry.URLs) > 0 {
		k.registry = registry.New(registry.Options(o.Registry), o.Log)
	}
	return k
}

// Close closes the connections. Call it after Run has returned.
func (k *Kafka) Close() {
	k.consumer.Close()
	if k.registry != nil {
		k.registry.Close()
	}
}

// Health returns nil if the last fetch from every broker succeeded, no partition is
// stalled and nothing waits for the schema registry, and otherwise what is wrong.
func (k *Kafka) Health() error { return cmp.Or(k.registryHealth(), k.consumer.Health()) }

func (k *Kafka) registryHealth() error {
	if k.registry == nil {
		return nil
	}
	return k.registry.Health()
}

// Lag returns how many offsets are still to be fetched. It is at least 1 while that is not known.
func (k *Kafka) Lag() (lag int64) { return k.Progress().Lag }

// KafkaProgress says how far reading is behind.
type KafkaProgress struct {
	Lag        int64 // Lag is as [Kafka.Lag] returns it.
	LagUnknown bool  // LagUnknown is set if the end of some partition is not known, so Lag may be too low.
	Stalled    int   // Stalled counts the partitions that make no progress, other than for a full channel.
	Partitions int   // Partitions counts all those of the topics, whether or not this source reads them.

	AwaitsRegistry bool // AwaitsRegistry is set while reading waits for the schema registry.
}

// Progress returns how far reading is behind.
func (k *Kafka) Progress() KafkaProgress {
	p, waiting := k.consumer.Progress(), k.registryHealth() != nil
	if waiting { // The records that wait have been fetched, so the consumer leaves them out.
		p.Lag, p.LagUnknown = max(1, p.Lag), true
	}
	return KafkaProgress{Lag: p.Lag, LagUnknown: p.LagUnknown, Stalled: p.Stalled, Partitions: p.Partitions, AwaitsRegistry: waiting}
}

// Run reads from the given positions and sends batches to out, until the context
// ends. It retries through outages, and follows new partitions and leaders.
func (k *Kafka) Run(ctx context.Context, from Positions, out chan<- *Batch) error {
	return k.read(ctx, func(kafka.Partition) bool { return true }, from, out)
}

// RunOn is like Run, but reads only the given partitions.
func (k *Kafka) RunOn(ctx context.Context, partitions []Partition, from Positions, out chan<- *Batch) error {
	return k.read(ctx, func(p kafka.Partition) bool { return slices.Contains(partitions, Partition(p)) }, from, out)
}

func (k *Kafka) read(ctx context.Context, wanted func(kafka.Partition) bool, from Positions, out chan<- *Batch) error {
	newSink := func() kafka.Sink { return &batcher{ctx: ctx, out: out, registry: k.registry} }
	if gap := k.consumer.Read(ctx, wanted, from.toKafka(), newSink); gap != nil {
		return gapFromKafka(*gap)
	}
	return nil
}

// Share takes part in a consumer group until the context ends, and calls assign
// with this member's partitions after each rebalance. The group only divides the
// work. It does no fencing, so a member may go on reading partitions that it has lost.
func (k *Kafka) Share(ctx context.Context, group string, assign func([]Partition)) error {
	return k.consumer.Share(ctx, group, func(assigned []kafka.Partition) {
		var partitions []Partition
		for _, p := range assigned {
			partitions = append(partitions, Partition(p))
		}
		assign(partitions)
	})
}

// Commit stores positions as a consumer group's offsets, for lag monitors. They are never read back.
func (k *Kafka) Commit(ctx context.Context, group string, positions Positions) error {
	return k.consumer.Commit(ctx, group, positions.toKafka())
}
