package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"
)

const (
	deadLetterBytes   = 900 << 10 // of a key and value are passed on; brokers take 1 MB by default
	deadLetterTimeout = 5 * time.Second
	deadLetterRest    = 30 * time.Second // after a failure, so that a broken topic costs the stream little
)

// Rejection is a record and why it cannot be used.
type Rejection struct {
	*Record
	Reason Reason
}

// DeadLetters passes rejected records on to a Kafka topic. It is not safe for concurrent use.
type DeadLetters struct {
	writer    *kafka.Writer
	transport *kafka.Transport
	err       error
	retryAt   time.Time
}

// NewDeadLetters connects as the options say. The result must be closed.
func NewDeadLetters(o KafkaOptions, topic string) *DeadLetters {
	transport := o.newTransport([]string{topic})
	return &DeadLetters{transport: transport, writer: &kafka.Writer{
		Addr: kafka.TCP(o.Brokers...), Topic: topic, Transport: transport, Balancer: &kafka.Hash{},
		RequiredAcks: kafka.RequireAll, BatchTimeout: time.Millisecond, BatchSize: batchRecords, BatchBytes: 1_000_000,
		MaxAttempts: 5, WriteTimeout: deadLetterTimeout,
	}}
}

// Send writes the records and waits for the broker. For a while after a
// failure it returns the same error without trying.
func (d *DeadLetters) Send(ctx context.Context, rejected []Rejection) error {
	if time.Now().Before(d.retryAt) {
		return d.err
	}
	messages := make([]kafka.Message, len(rejected))
	for i, r := range rejected {
		// The writer may outlive this call, and the batch will not.
		m := kafka.Message{Key: head(r.Key, 4<<10), Value: head(r.Value, deadLetterBytes), Headers: []kafka.Header{
			{Key: "streamd-reason", Value: []byte(r.Reason)},
			{Key: "streamd-topic", Value: []byte(r.Source)},
			{Key: "streamd-partition", Value: strconv.AppendInt(nil, int64(r.Partition), 10)},
			{Key: "streamd-offset", Value: strconv.AppendInt(nil, r.Offset, 10)},
		}}
		if len(m.Key) < len(r.Key) || len(m.Value) < len(r.Value) || r.Reason == TooLarge {
			m.Headers = append(m.Headers, kafka.Header{Key: "streamd-truncated", Value: []byte("true")})
		}
		messages[i] = m
	}
	ctx, cancel := context.WithTimeout(ctx, deadLetterTimeout)
	defer cancel()
	if err := d.writer.WriteMessages(ctx, messages...); err != nil {
		if each := (kafka.WriteErrors{}); errors.As(err, &each) {
			err = cmp.Or(each...) // one is enough to tell
		}
		d.err, d.retryAt = fmt.Errorf("dead-letter topic %q: %w", d.writer.Topic, err), time.Now().Add(deadLetterRest)
		return d.err
	}
	return nil
}

// head copies the start of b, and keeps nil apart from empty.
func head(b []byte, n int) []byte { return append(b[:0:0], b[:min(len(b), n)]...) }

// Close ends the connections.
func (d *DeadLetters) Close() {
	_ = d.writer.Close() // Send has reported every failure
	d.transport.CloseIdleConnections()
}
