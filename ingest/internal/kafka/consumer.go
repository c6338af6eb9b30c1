package kafka

import (
	"context"
	"crypto/tls"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go/sasl"

	"github.com/streamd/streamd/internal/base/health"
)

// These are the keys of a consumer's problems, besides the brokers' addresses.
// The first in order is the one shown, so a stall comes after all that may explain it.
const (
	metadataKey = ""
	groupKey    = "group"
	stallKey    = "~stall"
)

// Options says what to read, and how to connect. Package ingest converts its
// KafkaOptions to this type, and documents the fields.
type Options struct {
	Brokers     []string
	Topics      []string
	TLS         *tls.Config
	SASL        sasl.Mechanism
	StartLatest bool
	StartAt     time.Time
	StopAtGap   bool
	Log         zerolog.Logger
}

// seeds returns the brokers of the options, as errors name them.
func (o Options) seeds() string { return strings.Join(o.Brokers, ",") }

// Consumer reads the committed records of some topics. Its caller stores the positions.
type Consumer struct {
	options  Options
	client   *client
	health   *health.Tracker
	watchdog *watchdog

	// member is this consumer's place in its group, once Share has joined one.
	member atomic.Pointer[member]
}

// NewConsumer returns a consumer that has not yet connected. It must be closed.
func NewConsumer(o Options) *Consumer {
	c := &Consumer{options: o, client: newClient(o), health: health.NewTracker(o.Log, "Kafka"), watchdog: newWatchdog(time.Now)}
	c.health.Expect(metadataKey)
	return c
}

// Close closes the connections. Call it after Read has returned.
func (c *Consumer) Close() { c.client.close() }

// Health returns nil if the last fetch from every broker succeeded and no
// partition is stalled, and otherwise what is wrong.
func (c *Consumer) Health() error {
	c.reportStalls()
	return c.health.Err()
}

func (c *Consumer) reportStalls() {
	_, err := c.watchdog.report()
	c.health.Report(stallKey, err)
}

// Progress returns how far reading is behind.
func (c *Consumer) Progress() Progress {
	p, _ := c.watchdog.report() // Health returns the error.
	return p
}

// Read reads the wanted partitions from the given positions until the context
// ends, and then returns nil. It retries through outages, and follows new
// partitions and leaders. With Options.StopAtGap, it returns the first gap that
// it finds. Each of its goroutines delivers to a sink of its own from newSink.
func (c *Consumer) Read(ctx context.Context, wanted func(Partition) bool, from []Position, newSink func() Sink) *Gap {
	c.watchdog.begin(wanted, from)
	defer c.watchdog.end()
	r := &reader{Consumer: c, wanted: wanted, newSink: newSink, cursors: map[Partition]*cursor{}, known: map[string]bool{}}
	for _, p := range from {
		r.cursors[p.Partition] = &cursor{Position: p}
		r.known[p.Topic] = true
	}
	return r.run(ctx)
}
