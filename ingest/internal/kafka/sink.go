package kafka

import (
	"time"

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
