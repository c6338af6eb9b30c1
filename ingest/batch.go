package ingest

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

// A batch is full at so many records or bytes.
const (
	batchRecords = 4096
	batchBytes   = 4 << 20
)

// A batch takes its memory in chunks, and keeps so many of them for its next use.
const chunkBytes, keptChunks = 256 << 10, 48

// MaxRecordBytes is the size of the largest record that is read.
const MaxRecordBytes = 16 << 20

// Record is one value from a source. Its bytes belong to its batch.
type Record struct {
	Key, Value []byte
	Time       time.Time // zero if the source has none

	Source    string // the Kafka topic, or the file
	Partition int32  // −1 in a file
	Offset    int64  // in the partition, or the line of the file

	plain  bool   // the value is text, whatever it looks like
	defect Reason // set by the source if it could not read the value
}

// Place says where the record is, for a person.
func (r *Record) Place() string {
	switch {
	case r.Partition >= 0:
		return fmt.Sprintf("%s/%d at offset %d", r.Source, r.Partition, r.Offset)
	case r.Offset > 0:
		return fmt.Sprintf("%s:%d", r.Source, r.Offset)
	}
	return r.Source
}

// Batch is a run of records, with the change of position that reading them made.
type Batch struct {
	Records   []Record
	Positions []Position // where each partition that moved now stands
	Gaps      []Gap

	chunks [][]byte // hold the records' bytes; those beyond its length are spare
	bytes  int
}

var batches = sync.Pool{New: func() any { return new(Batch) }}

// Release hands b's memory back for another batch. Neither b nor its records may be used afterwards.
func (b *Batch) Release() {
	spare := slices.DeleteFunc(b.chunks[:cap(b.chunks)], func(c []byte) bool { return cap(c) != chunkBytes })
	clear(spare[min(len(spare), keptChunks):])
	clear(b.Records)
	*b = Batch{Records: b.Records[:0], Positions: b.Positions[:0], chunks: spare[:0]}
	batches.Put(b)
}

func (b *Batch) full() bool { return len(b.Records) >= batchRecords || b.bytes >= batchBytes }

func (b *Batch) empty() bool { return len(b.Records)+len(b.Positions)+len(b.Gaps) == 0 }

// reserve returns n bytes that last until Release.
func (b *Batch) reserve(n int) []byte {
	last := len(b.chunks) - 1
	if b.bytes += n; last < 0 || cap(b.chunks[last])-len(b.chunks[last]) < n {
		last++
		b.chunks = slices.Grow(b.chunks, 1)[:last+1]
		if b.chunks[last] = b.chunks[last][:0]; cap(b.chunks[last]) < max(n, 1) {
			b.chunks[last] = make([]byte, 0, max(n, chunkBytes))
		}
	}
	at := len(b.chunks[last])
	b.chunks[last] = b.chunks[last][:at+n]
	return b.chunks[last][at : at+n : at+n]
}

// filler fills batches and sends them on, until its context ends.
type filler struct {
	ctx     context.Context
	out     chan<- *Batch
	current *Batch
}

func (f *filler) batch() *Batch {
	if f.current == nil {
		f.current = batches.Get().(*Batch)
	}
	return f.current
}

// add copies in a record of a file, and sends the batch if it is then full.
func (f *filler) add(r Record) error {
	b := f.batch()
	r.Value, r.Partition = append(b.reserve(len(r.Value))[:0], r.Value...), -1
	if b.Records = append(b.Records, r); b.full() {
		return f.flush()
	}
	return nil
}

func (f *filler) flush() error {
	if f.current == nil || f.current.empty() {
		return nil
	}
	select {
	case f.out <- f.current:
		f.current = nil
		return nil
	case <-f.ctx.Done():
		return f.ctx.Err()
	}
}
