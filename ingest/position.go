package ingest

import (
	"slices"

	"github.com/streamd/streamd/ingest/internal/kafka"
)

// Partition names a partition of a Kafka topic.
type Partition struct {
	Topic  string `json:"topic"`
	Number int32  `json:"partition"`
}

// String returns the partition in the form topic/number.
func (p Partition) String() string { return kafka.Partition(p).String() }

// Position is how far a partition has been read.
type Position struct {
	Partition
	// Next is the offset to read from. It is -1 if the partition is to begin at
	// StartLatest or StartAt, and has had no leader to say where that is.
	Next int64 `json:"next"`
	// First and Last identify the first and the latest record that were read. If
	// the log holds other records at their offsets, it has been changed.
	First Mark `json:"first,omitzero"`
	Last  Mark `json:"last,omitzero"`
}

// Mark identifies a record. The zero value stands for no record.
type Mark struct {
	Offset int64  `json:"offset"`
	Hash   uint32 `json:"hash"` // Hash is a checksum of the record, and is never zero.
	// Epoch is one more than the leader epoch in which the record was written, or
	// zero if that is not known. It finds the place where an election cut the log.
	Epoch int32 `json:"epoch,omitzero"`
}

// Positions is a set of positions, in order of topic and partition.
type Positions []Position

func (ps Positions) search(p Partition) (int, bool) {
	return slices.BinarySearchFunc(ps, p, func(a Position, b Partition) int {
		return kafka.Partition(a.Partition).Compare(kafka.Partition(b))
	})
}

// Find returns the position of a partition.
func (ps Positions) Find(p Partition) (Position, bool) {
	if at, ok := ps.search(p); ok {
		return ps[at], true
	}
	return Position{}, false
}

// Set adds positions. Each replaces any earlier one for the same partition.
func (ps *Positions) Set(positions ...Position) {
	for _, p := range positions {
		if at, ok := ps.search(p.Partition); ok {
			(*ps)[at] = p
		} else {
			*ps = slices.Insert(*ps, at, p)
		}
	}
}

func (ps Positions) toKafka() []kafka.Position {
	converted := make([]kafka.Position, len(ps))
	for i, p := range ps {
		converted[i] = kafka.Position{Partition: kafka.Partition(p.Partition), Next: p.Next, First: kafka.Mark(p.First), Last: kafka.Mark(p.Last)}
	}
	return converted
}

func positionFromKafka(p kafka.Position) Position {
	return Position{Partition: Partition(p.Partition), Next: p.Next, First: Mark(p.First), Last: Mark(p.Last)}
}
