package ingest

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
)

// aborts tracks which producers are inside an aborted transaction, as a fetch is read in order.
type aborts struct {
	ahead  []fetch.ResponseTransaction
	inside map[int64]bool
}

func (a *aborts) reach(offset int64) {
	for ; len(a.ahead) > 0 && a.ahead[0].FirstOffset <= offset; a.ahead = a.ahead[1:] {
		a.inside[a.ahead[0].ProducerID] = true
	}
}

// eachCommitted calls use with the committed records of a fetch, from an
// offset on, and returns the offset after all that it has dealt with.
func eachCommitted(p *fetch.ResponsePartition, from int64, use func(*kafka.Record) error) (next int64, err error) {
	stream, _ := p.RecordSet.Records.(*protocol.RecordStream)
	if stream == nil || len(stream.Records) == 0 {
		return from, nil
	}
	a := aborts{p.AbortedTransactions, map[int64]bool{}}
	slices.SortFunc(a.ahead, func(x, y fetch.ResponseTransaction) int { return cmp.Compare(x.FirstOffset, y.FirstOffset) })
	next = from
	for _, reader := range stream.Records {
		deliver := use
		switch batch := reader.(type) {
		case *protocol.ControlBatch:
			a.reach(batch.BaseOffset)
			if marker, err := batch.ReadControlRecord(); err == nil && marker.Type == 0 {
				delete(a.inside, batch.ProducerID)
			}
			next = max(next, batch.BaseOffset+1)
			continue
		case *protocol.RecordBatch:
			a.reach(batch.BaseOffset)
			next = max(next, batch.BaseOffset)
			if batch.Attributes.Transactional() && a.inside[batch.ProducerID] {
				deliver = func(*kafka.Record) error { return nil }
			}
		}
		if next, err = eachRecord(reader, next, deliver); err != nil {
			return next, err
		}
	}
	// Batches came, with nothing at or after the offset: compaction has taken
	// their tail. The decoder does not say where they end, so step towards it.
	return max(next, from+1), nil
}

func eachRecord(reader protocol.RecordReader, next int64, use func(*kafka.Record) error) (int64, error) {
	for {
		r, err := reader.ReadRecord()
		if errors.Is(err, io.EOF) {
			return next, nil
		}
		if err != nil {
			return next, err
		}
		if r.Offset >= next { // a fetch may begin early
			if err = use(r); err == nil {
				next = r.Offset + 1
			}
		}
		for _, part := range [...]protocol.Bytes{r.Key, r.Value} {
			if part != nil {
				_ = part.Close() // it returns pages to a pool
			}
		}
		if err != nil {
			return next, err
		}
	}
}

// addKafka copies a record in. Of a key or value that is too large, only the start is kept.
func (b *Batch) addKafka(p Partition, r *kafka.Record) error {
	record := Record{Source: p.Topic, Partition: p.Number, Offset: r.Offset}
	if r.Time.UnixMilli() > 0 {
		record.Time = r.Time
	}
	if r.Value != nil && r.Value.Len() > MaxRecordBytes {
		record.defect = TooLarge
	}
	var err error
	if record.Key, err = b.read(r.Key); err != nil {
		return err
	}
	if record.Value, err = b.read(r.Value); err != nil {
		return err
	}
	b.Records = append(b.Records, record)
	return nil
}

func (b *Batch) read(part protocol.Bytes) ([]byte, error) {
	if part == nil {
		return nil, nil
	}
	size := part.Len()
	if size > MaxRecordBytes {
		size = sniffBytes
	}
	dst := b.reserve(size)
	_, err := io.ReadFull(part, dst)
	return dst, err
}
