package ingest

import (
	"context"
	"crypto/tls"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go/sasl"

	"github.com/streamd/streamd/ingest/internal/kafka"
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
}

// Kafka reads the committed records of every partition of some topics. The
// caller stores the positions.
type Kafka struct {
	consumer *kafka.Consumer
}

// NewKafka returns a source that has not yet connected. It must be closed.
func NewKafka(o KafkaOptions) *Kafka { return &Kafka{kafka.NewConsumer(kafka.Options(o))} }

// Close closes the connections. Call it after Run has returned.
func (k *Kafka) Close() { k.consumer.Close() }

// Health returns nil if the last fetch from every broker succeeded and no
// partition is stalled, and otherwise what is wrong.
func (k *Kafka) Health() error { return k.consumer.Health() }

// Lag returns how many offsets are still to be fetched. It is at least 1 while that is not known.
func (k *Kafka) Lag() (lag int64) { return k.consumer.Progress().Lag }

// KafkaProgress says how far reading is behind.
type KafkaProgress struct {
	Lag        int64 // Lag is as [Kafka.Lag] returns it.
	LagUnknown bool  // LagUnknown is set if the end of some partition is not known, so Lag may be too low.
	Stalled    int   // Stalled counts the partitions that make no progress, other than for a full channel.
	Partitions int   // Partitions counts all those of the topics, whether or not this source reads them.
}

// Progress returns how far reading is behind.
func (k *Kafka) Progress() KafkaProgress { return KafkaProgress(k.consumer.Progress()) }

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
	newSink := func() kafka.Sink { return &batcher{ctx: ctx, out: out} }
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
