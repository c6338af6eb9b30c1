package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/streamd/streamd/ingest/internal/record"
)

const (
	// A dead letter's key and value are cut to these sizes, so that together with the
	// headers they fit in deadLetterBatchBytes, which brokers accept by default.
	deadLetterKeyBytes   = 4 << 10
	deadLetterValueBytes = 900 << 10
	deadLetterBatchBytes = 1_000_000
	// The writer sends a batch when it has this many records, or after this long. Send
	// waits for the broker, so a longer wait for more records would only delay it.
	deadLetterBatchRecords = 4096
	deadLetterBatchWait    = time.Millisecond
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
	writer    *kafkago.Writer
	transport *kafkago.Transport
	err       error
	retryAt   time.Time
}

// NewDeadLetters returns a writer that connects as the options say. It must be closed.
func NewDeadLetters(o Options, topic string) *DeadLetters {
	transport := o.newTransport([]string{topic})
	return &DeadLetters{transport: transport, writer: &kafkago.Writer{
		Addr: kafkago.TCP(o.Brokers...), Topic: topic, Transport: transport, Balancer: &kafkago.Hash{},
		RequiredAcks: kafkago.RequireAll, MaxAttempts: deadLetterAttempts, WriteTimeout: deadLetterTimeout,
		BatchTimeout: deadLetterBatchWait, BatchSize: deadLetterBatchRecords, BatchBytes: deadLetterBatchBytes,
	}}
}

// Send writes the records, each with its Defect as the reason, and waits for the
// broker. For a while after a failure, it returns the same error without trying.
func (d *DeadLetters) Send(ctx context.Context, rejected []Record) error {
	if time.Now().Before(d.retryAt) {
		return d.err
	}
	messages := make([]kafkago.Message, len(rejected))
	for i, r := range rejected {
		// The bytes are copied because the writer may still use them after Send returns.
		m := kafkago.Message{Key: clonePrefix(r.Key, deadLetterKeyBytes), Value: clonePrefix(r.Value, deadLetterValueBytes), Headers: []kafkago.Header{
			{Key: "streamd-reason", Value: []byte(r.Defect)},
			{Key: "streamd-topic", Value: []byte(r.Topic)},
			{Key: "streamd-partition", Value: strconv.AppendInt(nil, int64(r.Number), 10)},
			{Key: "streamd-offset", Value: strconv.AppendInt(nil, r.Offset, 10)},
		}}
		if len(m.Key) < len(r.Key) || len(m.Value) < len(r.Value) || r.Defect == record.TooLarge {
			m.Headers = append(m.Headers, kafkago.Header{Key: "streamd-truncated", Value: []byte("true")})
		}
		messages[i] = m
	}
	ctx, cancel := context.WithTimeout(ctx, deadLetterTimeout)
	defer cancel()
	if err := d.writer.WriteMessages(ctx, messages...); err != nil {
		if each := (kafkago.WriteErrors{}); errors.As(err, &each) {
			err = cmp.Or(each...) // The first error is enough to report.
		}
		d.err = fmt.Errorf("dead-letter topic %q: %w", d.writer.Topic, err)
		d.retryAt = time.Now().Add(deadLetterBackoff)
		return d.err
	}
	return nil
}

// clonePrefix copies up to n bytes of b. A nil slice stays nil, and an empty one stays empty.
func clonePrefix(b []byte, n int) []byte { return append(b[:0:0], b[:min(len(b), n)]...) }

// Close closes the connections.
func (d *DeadLetters) Close() {
	_ = d.writer.Close() // Send has already reported every failure.
	d.transport.CloseIdleConnections()
}
