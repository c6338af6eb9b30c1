package ingest

import (
	"fmt"
	"time"

	"github.com/streamd/streamd/ingest/internal/files"
	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/ingest/internal/registry"
)

// MaxRecordBytes is the size of the largest record that is read, which is 16 MiB.
const MaxRecordBytes = record.MaxBytes

// noPartition is the partition of a record that came from a file.
const noPartition = -1

// Record is one value from a source. Its bytes belong to its batch.
type Record struct {
	Key, Value []byte
	Time       time.Time // Time is zero if the source has none.

	Source    string // Source is the Kafka topic, or the file's name.
	Partition int32  // Partition is −1 for a file.
	Offset    int64  // Offset is the offset in the partition, or the line of the file.

	id          []byte             // This is set if the source has read the id field.
	plain       bool               // The value is text even if it looks like JSON.
	defect      record.Reason      // This is set if the source could not read the value.
	timeOutcome record.TimeOutcome // This is set if the source has read the time field.
	schema      *registry.Entry    // This is set if the source has looked up the schema that the value names.
}

// Place describes where the record is, for a person to read.
func (r *Record) Place() string {
	if r.Partition >= 0 {
		return fmt.Sprintf("%s/%d at offset %d", r.Source, r.Partition, r.Offset)
	}
	return files.Place(r.Source, r.Offset)
}

// Portable returns a copy of a file's record as a Kafka value that gives the
// same document. A line of text that looks like JSON is quoted. A record that
// could not be read gives an empty value.
func (r *Record) Portable() []byte { return r.content().Portable() }

// content returns the part of r that is parsed. It shares r's bytes.
func (r *Record) content() record.Record {
	return record.Record{Value: r.Value, Time: r.Time, ID: r.id, Plain: r.plain, Defect: r.defect, TimeOutcome: r.timeOutcome}
}
