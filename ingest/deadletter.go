package ingest

import (
	"context"

	"github.com/streamd/streamd/ingest/internal/kafka"
	"github.com/streamd/streamd/ingest/internal/record"
)

// Rejection is a record and the reason why it cannot be used.
type Rejection struct {
	*Record
	Reason Reason
}

// DeadLetters writes rejected records to a Kafka topic. It is not safe for concurrent use.
type DeadLetters struct {
	writer *kafka.DeadLetters
}

// NewDeadLetters returns a writer that connects as the options say. It must be closed.
func NewDeadLetters(o KafkaOptions, topic string) *DeadLetters {
	return &DeadLetters{kafka.NewDeadLetters(o.toKafka(), topic)}
}

// Send writes the records and waits for the broker. For a while after a
// failure, it returns the same error without trying.
func (d *DeadLetters) Send(ctx context.Context, rejected []Rejection) error {
	records := make([]kafka.Record, len(rejected))
	for i, r := range rejected {
		records[i] = kafka.Record{
			Partition: kafka.Partition{Topic: r.Source, Number: r.Partition}, Offset: r.Offset,
			Key: r.Key, Value: r.Value, Defect: record.Reason(r.Reason),
		}
	}
	return d.writer.Send(ctx, records)
}

// Close closes the connections.
func (d *DeadLetters) Close() { d.writer.Close() }
