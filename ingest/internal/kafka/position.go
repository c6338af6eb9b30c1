package kafka

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

// Partition names a partition of a topic.
type Partition struct {
	Topic  string
	Number int32
}

func (p Partition) String() string { return fmt.Sprintf("%s/%d", p.Topic, p.Number) }

// Compare orders partitions by topic, and then by number.
func (p Partition) Compare(q Partition) int {
	return cmp.Or(cmp.Compare(p.Topic, q.Topic), cmp.Compare(p.Number, q.Number))
}

// Position is how far a partition has been read.
type Position struct {
	Partition
	// Next is the offset to read from.
	Next int64
	// First and Last identify the first and the latest record that were read. If
	// the log holds other records at their offsets, it has been changed.
	First, Last Mark
}

// Mark identifies a record by its offset and a checksum, which is never zero.
// The zero value stands for no record.
type Mark struct {
	Offset int64
	Hash   uint32
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// markOf returns a record's mark. Snapshots store marks, so the checksum must not change.
func markOf(r *Record) Mark {
	hash := crc32.Checksum(binary.LittleEndian.AppendUint64(nil, uint64(r.Time.UnixMilli())), castagnoli)
	hash = crc32.Update(hash, castagnoli, r.Key)
	hash = crc32.Update(hash, castagnoli, r.Value)
	return Mark{r.Offset, max(1, hash)}
}
