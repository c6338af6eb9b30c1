package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"

	"github.com/streamd/streamd/internal/base/health"
)

// clientID is the name by which brokers know this program.
const clientID = "streamd"

const (
	// metadataTTL is how long the list of partitions and leaders is cached. A shorter
	// time notices a new leader sooner, and sends the brokers more requests.
	metadataTTL = time.Second
	// dialTimeout and requestTimeout limit the wait for a broker. Shorter ones notice
	// a dead broker sooner, and give up on a slow one more often.
	dialTimeout    = 3 * time.Second
	requestTimeout = 10 * time.Second
	// The wait after a failure doubles from minBackoff to maxBackoff. Shorter waits
	// recover sooner, and put more load on a broker that is in trouble.
	minBackoff = 100 * time.Millisecond
	maxBackoff = 2 * time.Second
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

// Consumer reads the committed records of some topics. Its caller stores the positions.
type Consumer struct {
	options   Options
	transport *kafkago.Transport
	client    *kafkago.Client
	health    *health.Tracker

	// generation is that of the consumer group, once Share has joined one.
	generation atomic.Pointer[kafkago.Generation]

	mu   sync.Mutex
	lags map[Partition]int64
}

// NewConsumer returns a consumer that has not yet connected. It must be closed.
func NewConsumer(o Options) *Consumer {
	transport := o.newTransport(o.Topics)
	c := &Consumer{
		options: o, transport: transport, health: health.NewTracker(o.Log, "Kafka"), lags: map[Partition]int64{},
		client: &kafkago.Client{Addr: kafkago.TCP(o.Brokers...), Transport: transport, Timeout: requestTimeout},
	}
	c.health.Expect("")
	return c
}

func (o Options) newTransport(topics []string) *kafkago.Transport {
	return &kafkago.Transport{
		ClientID: clientID, TLS: o.TLS, SASL: o.SASL, MetadataTTL: metadataTTL, MetadataTopics: topics,
		Dial: (&net.Dialer{Timeout: dialTimeout}).DialContext,
	}
}

// Close closes the connections. Call it after Read has returned.
func (c *Consumer) Close() { c.transport.CloseIdleConnections() }

// Health returns nil if the last fetch from every broker succeeded, and otherwise what is wrong.
func (c *Consumer) Health() error { return c.health.Err() }

// Lag returns how many offsets are still to be fetched.
func (c *Consumer) Lag() (lag int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, n := range c.lags {
		lag += n
	}
	return lag
}

// Read reads the wanted partitions from the given positions until the context
// ends, and then returns nil. It retries through outages, and follows new
// partitions and leaders. With Options.StopAtGap, it returns the first gap that
// it finds. Each of its goroutines delivers to a sink of its own from newSink.
func (c *Consumer) Read(ctx context.Context, wanted func(Partition) bool, from []Position, newSink func() Sink) *Gap {
	c.mu.Lock()
	clear(c.lags)
	c.mu.Unlock()
	r := &reader{Consumer: c, wanted: wanted, newSink: newSink, cursors: map[Partition]*cursor{}, known: map[string]bool{}}
	for _, p := range from {
		r.cursors[p.Partition] = &cursor{Position: p}
		r.known[p.Topic] = true
	}
	return r.run(ctx)
}

// explain adds the broker's address to an error. If the broker closed the
// connection without giving a reason, it adds the likely causes too.
func (c *Consumer) explain(address string, err error) error {
	if err == nil {
		return nil
	}
	var hint string
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || strings.Contains(err.Error(), "connection reset") {
		switch {
		case c.options.SASL != nil:
			hint = " (the broker hung up: it is restarting, or refuses the SASL user, password or mechanism)"
		case c.options.TLS == nil:
			hint = " (the broker hung up: it is restarting, or wants TLS or SASL)"
		default:
			hint = " (the broker hung up: it is restarting, does not speak TLS, or wants SASL or a client certificate)"
		}
	}
	return fmt.Errorf("broker %s: %w%s", address, err, hint)
}
