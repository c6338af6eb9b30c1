package ingest

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
)

// Partition names a partition of a Kafka topic.
type Partition struct {
	Topic  string `json:"topic"`
	Number int32  `json:"partition"`
}

func (p Partition) String() string { return fmt.Sprintf("%s/%d", p.Topic, p.Number) }

func (p Partition) compare(q Partition) int {
	return cmp.Or(cmp.Compare(p.Topic, q.Topic), cmp.Compare(p.Number, q.Number))
}

// Position is how far a partition has been read.
type Position struct {
	Partition
	Next int64 `json:"next"` // the offset to read from
	// First and Last are records that were read. A log that holds other records
	// at their offsets is not the log that they came from.
	First Mark `json:"first,omitzero"`
	Last  Mark `json:"last,omitzero"`
}

// Mark identifies a record. The zero value stands for none.
type Mark struct {
	Offset int64  `json:"offset"`
	Hash   uint32 `json:"hash"` // never zero
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func markOf(r *Record) Mark {
	hash := crc32.Checksum(binary.LittleEndian.AppendUint64(nil, uint64(r.Time.UnixMilli())), castagnoli)
	hash = crc32.Update(crc32.Update(hash, castagnoli, r.Key), castagnoli, r.Value)
	return Mark{r.Offset, max(1, hash)}
}

// Positions is a set of positions, in order of topic and partition.
type Positions []Position

func (ps Positions) search(p Partition) (int, bool) {
	return slices.BinarySearchFunc(ps, p, func(a Position, b Partition) int { return a.compare(b) })
}

// Find returns the position of a partition.
func (ps Positions) Find(p Partition) (Position, bool) {
	if at, ok := ps.search(p); ok {
		return ps[at], true
	}
	return Position{}, false
}

// Set adds positions, each in place of the one for the same partition.
func (ps *Positions) Set(positions ...Position) {
	for _, p := range positions {
		if at, ok := ps.search(p.Partition); ok {
			(*ps)[at] = p
		} else {
			*ps = slices.Insert(*ps, at, p)
		}
	}
}

// Gap is a place where a partition did not go on from its position. It is also
// the error with which reading stops there, if that was asked for.
type Gap struct {
	Partition
	Cause GapCause `json:"cause"`
	From  int64    `json:"from"` // the position
	To    int64    `json:"to"`   // where reading can go on
}

// GapCause says what happened to a partition.
type GapCause string

// The causes of a gap.
const (
	Expired   GapCause = "expired"   // records were deleted before they were read
	Recreated GapCause = "recreated" // it is another log under the same name
	Truncated GapCause = "truncated" // the broker lost records that had been read
)

// Missed returns how many offsets were passed over.
func (g Gap) Missed() int64 {
	if g.Cause == Expired {
		return g.To - g.From
	}
	return 0
}

func (g Gap) Error() string {
	switch g.Cause {
	case Expired:
		return fmt.Sprintf("%s: retention passed offset %d and the log now begins at %d, so up to %d records were missed", g.Partition, g.From, g.To, g.Missed())
	case Recreated:
		return fmt.Sprintf("%s: the topic was recreated, and is not the log that was read up to offset %d", g.Partition, g.From)
	}
	return fmt.Sprintf("%s: the broker lost records that had been read, up to offset %d", g.Partition, g.From)
}
