package ingest

import (
	"context"

	"github.com/streamd/streamd/ingest/internal/kafka"
	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/ingest/internal/registry"
)

// batcher gathers what a source reads into batches, and sends them to a channel
// until its context ends. Its exported methods implement [kafka.Sink].
type batcher struct {
	ctx     context.Context
	out     chan<- *Batch
	current *Batch

	registry *registry.Registry // This is nil without a schema registry.
}

// batch returns the batch that is being filled.
func (b *batcher) batch() *Batch {
	if b.current == nil {
		b.current = batches.Get().(*Batch)
	}
	return b.current
}

// addFileRecord copies a file's record into the batch, and sends the batch if it is then full.
func (b *batcher) addFileRecord(name string, line int64, r record.Record) error {
	batch := b.batch()
	value, id := batch.reserve(len(r.Value)), batch.reserve(len(r.ID))
	copy(value, r.Value)
	copy(id, r.ID)
	batch.Records = append(batch.Records, Record{
		Value: value, Time: r.Time, Source: name, Partition: noPartition, Offset: line,
		id: id, plain: r.Plain, defect: r.Defect, timeOutcome: r.TimeOutcome,
	})
	if batch.full() {
		return b.Flush()
	}
	return nil
}

func (b *batcher) Reserve(n int) []byte { return b.batch().reserve(n) }

func (b *batcher) AddRecord(r kafka.Record) (full bool) {
	batch := b.batch()
	batch.Records = append(batch.Records, recordFromKafka(r))
	return batch.full()
}

func recordFromKafka(r kafka.Record) Record {
	return Record{Key: r.Key, Value: r.Value, Time: r.Time, Source: r.Topic, Partition: r.Number, Offset: r.Offset, defect: r.Defect}
}

func (b *batcher) AddPosition(p kafka.Position) {
	batch := b.batch()
	batch.Positions = append(batch.Positions, positionFromKafka(p))
}

func (b *batcher) AddGap(g kafka.Gap) {
	batch := b.batch()
	batch.Gaps = append(batch.Gaps, gapFromKafka(g))
}

func (b *batcher) Flush() error {
	if b.current == nil || b.current.empty() {
		return nil
	}
	if b.registry != nil {
		if err := attachSchemas(b.ctx, b.registry, b.current.Records); err != nil {
			return err
		}
	}
	select {
	case b.out <- b.current:
		b.current = nil
		return nil
	case <-b.ctx.Done():
		return b.ctx.Err()
	}
}
