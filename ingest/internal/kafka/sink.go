package kafka

import (
	"io"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"

	"github.com/streamd/streamd/ingest/internal/record"
)

// Record is a record of a topic.
type Record struct {
	Partition
	Offset     int64
	Key, Value []byte
	Time       time.Time     // Time is zero if the record has no timestamp.
	Defect     record.Reason // Defect is set if the record cannot be used.
}

// Sink collects what a [Consumer] reads into batches. Each sink is used by one
// goroutine. A position is added after the records that it covers, and before
// their batch is flushed.
type Sink interface {
	// Reserve returns n bytes for a key or a value, which stay valid until Flush.
	Reserve(n int) []byte
	// AddRecord adds a record whose bytes came from Reserve, and reports whether
	// the batch is now full.
	AddRecord(Record) (full bool)
	// AddPosition notes that a partition has been read up to a position.
	AddPosition(Position)
	// AddGap notes a gap that reading has passed.
	AddGap(Gap)
	// Flush sends the batch on, unless it is empty. It fails only when the
	// context of the read has ended.
	Flush() error
}

// copyRecord copies a fetched record into memory that it gets from reserve.
func copyRecord(p Partition, r *kafkago.Record, reserve func(int) []byte) (copied Record, err error) {
	copied = Record{Partition: p, Offset: r.Offset}
	if r.Time.UnixMilli() > 0 {
		copied.Time = r.Time
	}
	if r.Value != nil && r.Value.Len() > record.MaxBytes {
		copied.Defect = record.TooLarge
	}
	copied.Key, err = copyBytes(r.Key, reserve)
	if err != nil {
		return copied, err
	}
	copied.Value, err = copyBytes(r.Value, reserve)
	return copied, err
}

// copyBytes copies a key or a value. Of one that is too large, it keeps only the start.
func copyBytes(src protocol.Bytes, reserve func(int) []byte) ([]byte, error) {
	if src == nil {
		return nil, nil
	}
	size := src.Len()
	if size > record.MaxBytes {
		size = record.KeptBytes
	}
	dst := reserve(size)
	_, err := io.ReadFull(src, dst)
	return dst, err
}
