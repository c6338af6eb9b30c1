package kafka

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/ingest/internal/record"
)

const (
	// A dead letter's key and value are cut to these sizes, so that together with the
	// headers they fit in deadLetterBatchBytes, which brokers accept by default.
	deadLetterKeyBytes   = 4 << 10
	deadLetterValueBytes = 900 << 10
	deadLetterBatchBytes = 1_000_000
	// These limit one Send. Higher limits lose fewer dead letters in an outage, and
	// hold up the stream for longer.
	deadLetterAttempts = 5
	deadLetterTimeout  = 5 * time.Second
	// deadLetterBackoff is how long nothing is sent after a failure. It keeps a broken
	// topic from slowing the stream, and the dead letters of that time are lost.
	deadLetterBackoff = 30 * time.Second
)

// DeadLetters writes rejected records to a topic. It is not safe for concurrent use.
type DeadLetters struct {
	client  *client
	topic   string
	err     error
	retryAt time.Time
}

// NewDeadLetters returns a writer that connects as the options say. It must be closed.
func NewDeadLetters(o Options, topic string) *DeadLetters {
	c := newClient(o,
		kgo.DefaultProduceTopic(topic), kgo.RecordPartitioner(kgo.StickyKeyPartitioner(kgo.SaramaCompatHasher(hashKey))),
		kgo.DisableIdempotentWrite(), // Older brokers want an ACL on the whole cluster for it.
		kgo.ProducerLinger(0), kgo.ProducerBatchMaxBytes(deadLetterBatchBytes), kgo.ProducerBatchCompression(kgo.NoCompression()),
		kgo.UnknownTopicRetries(deadLetterAttempts), kgo.RecordDeliveryTimeout(deadLetterTimeout), kgo.MetadataMinAge(minBackoff),
		kgo.MetadataMaxAge(deadLetterBackoff),
	)
	if c.invalid == nil {
		c.kgo.ForceMetadataRefresh() // The seeds may be dead by the time of the first dead letter.
	}
	return &DeadLetters{client: c, topic: topic}
}

func hashKey(key []byte) uint32 {
	h := fnv.New32a()
	h.Write(key)
	return h.Sum32()
}

// Send writes the records, each with its Defect as the reason, and waits for the
// broker. For a while after a failure, it returns the same error without trying.
func (d *DeadLetters) Send(ctx context.Context, rejected []Record) error {
	if time.Now().Before(d.retryAt) {
		return d.err
	}
	messages := make([]*kgo.Record, len(rejected))
	for i, r := range rejected {
		// The bytes are copied because the writer may still use them after Send returns.
		m := &kgo.Record{Key: clonePrefix(r.Key, deadLetterKeyBytes), Value: clonePrefix(r.Value, deadLetterValueBytes), Headers: []kgo.RecordHeader{
			{Key: "streamd-reason", Value: []byte(r.Defect)},
			{Key: "streamd-topic", Value: []byte(r.Topic)},
			{Key: "streamd-partition", Value: strconv.AppendInt(nil, int64(r.Number), 10)},
			{Key: "streamd-offset", Value: strconv.AppendInt(nil, r.Offset, 10)},
		}}
		if len(m.Key) < len(r.Key) || len(m.Value) < len(r.Value) || r.Defect == record.TooLarge {
			m.Headers = append(m.Headers, kgo.RecordHeader{Key: "streamd-truncated", Value: []byte("true")})
		}
		messages[i] = m
	}
	err := d.write(ctx, messages)
	if err == nil {
		return nil
	}
	if errors.Is(err, kerr.TopicAuthorizationFailed) {
		err = fmt.Errorf("%w (give the Kafka user the Write ACL on the topic)", err)
	}
	d.err, d.retryAt = fmt.Errorf("dead-letter topic %q: %w", d.topic, err), time.Now().Add(deadLetterBackoff)
	return d.err
}

// write returns the first failure. Unlike ProduceSync, it does not outwait its timeout for a silent broker.
func (d *DeadLetters) write(ctx context.Context, messages []*kgo.Record) error {
	if d.client.invalid != nil {
		return d.client.invalid
	}
	ctx, cancel := context.WithTimeout(ctx, deadLetterTimeout)
	defer cancel()
	results := make(chan error, len(messages))
	for _, m := range messages {
		d.client.kgo.Produce(ctx, m, func(_ *kgo.Record, err error) { results <- err })
	}
	for range messages {
		var err error
		select {
		case err = <-results:
		case <-ctx.Done():
			err = ctx.Err()
		}
		if err != nil {
			d.client.kgo.PurgeTopicsFromProducing(d.topic) // The topic may come back with other partitions.
			return d.client.noteRefusal(err)
		}
	}
	return nil
}

// clonePrefix copies up to n bytes of b. A nil slice stays nil, and an empty one stays empty.
func clonePrefix(b []byte, n int) []byte { return append(b[:0:0], b[:min(len(b), n)]...) }

// Close closes the connections.
func (d *DeadLetters) Close() { d.client.close() }
