package kafka

import (
	"cmp"
	"errors"
	"io"
	"slices"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
)

// abortMarker is the type of the control record that ends an aborted transaction.
const abortMarker = 0

// aborts tracks which producers are inside an aborted transaction, as a fetch is read in order.
type aborts struct {
	ahead  []fetch.ResponseTransaction // These have not begun yet, and are sorted by first offset.
	inside map[int64]bool              // The keys are producer ids.
}

// reach notes the aborted transactions that begin at or before an offset.
func (a *aborts) reach(offset int64) {
	for ; len(a.ahead) > 0 && a.ahead[0].FirstOffset <= offset; a.ahead = a.ahead[1:] {
		a.inside[a.ahead[0].ProducerID] = true
	}
}

// eachCommitted calls use with each committed record of a fetch, starting at the
// offset from. It returns the offset at which the next fetch should start.
func eachCommitted(p *fetch.ResponsePartition, from int64, use func(*kafkago.Record) error) (next int64, err error) {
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
			if marker, err := batch.ReadControlRecord(); err == nil && marker.Type == abortMarker {
				delete(a.inside, batch.ProducerID)
			}
			next = max(next, batch.BaseOffset+1)
			continue
		case *protocol.RecordBatch:
			a.reach(batch.BaseOffset)
			next = max(next, batch.BaseOffset)
			if batch.Attributes.Transactional() && a.inside[batch.ProducerID] {
				deliver = func(*kafkago.Record) error { return nil }
			}
		}
		next, err = eachRecord(reader, next, deliver)
		if err != nil {
			return next, err
		}
	}
	// If the record batches held nothing at or after the offset, compaction has
	// removed their last records. The decoder does not say where a batch ends, so
	// the offset moves on by one at a time.
	return max(next, from+1), nil
}

// eachRecord calls use with each record of one record batch, starting at the offset
// next. It returns the offset after the last record that was used.
func eachRecord(reader protocol.RecordReader, next int64, use func(*kafkago.Record) error) (int64, error) {
	for {
		r, err := reader.ReadRecord()
		if errors.Is(err, io.EOF) {
			return next, nil
		}
		if err != nil {
			return next, err
		}
		if r.Offset >= next { // A fetch may begin before the offset that was asked for.
			err = use(r)
			if err == nil {
				next = r.Offset + 1
			}
		}
		for _, part := range [...]protocol.Bytes{r.Key, r.Value} {
			if part != nil {
				_ = part.Close() // Closing only returns memory to a pool.
			}
		}
		if err != nil {
			return next, err
		}
	}
}
