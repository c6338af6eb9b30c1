package kafka

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"time"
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
	// Next is the offset to read from. It is negative until the start has been found.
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
	Epoch  int32 // Epoch is one more than the record's leader epoch, or zero if that is not known.
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// logRecord is a record, with what its batch says about it.
type logRecord struct {
	Record
	epoch int32
	// stored is the record's own timestamp. It differs from Time on a LogAppendTime
	// topic, where it is the producer's until the log cleaner rewrites the batch.
	stored time.Time
	// rewritten is set if the cleaner may have replaced stored with the append time.
	rewritten bool
}

func (r *logRecord) mark() Mark { return Mark{r.Offset, r.checksum(r.Time), max(0, r.epoch+1)} }

// checksum hashes the record with a time. Snapshots store the result, so it must not change.
func (r *logRecord) checksum(t time.Time) uint32 {
	hash := crc32.Checksum(binary.LittleEndian.AppendUint64(nil, uint64(t.UnixMilli())), castagnoli)
	hash = crc32.Update(hash, castagnoli, r.Key)
	return max(1, crc32.Update(hash, castagnoli, r.Value))
}

// verdict says whether the log still holds the record of a mark.
type verdict int

const (
	undecided verdict = iota // The record is gone, as after compaction, or cannot be compared.
	same
	different
)

// compare says whether r is the record of a mark. A mark without an epoch may come from
// an older snapshot, and hash the stored timestamp, which a rewritten batch has lost.
func (r *logRecord) compare(m Mark) verdict {
	switch {
	case m.Hash == r.checksum(r.Time), m.Epoch == 0 && m.Hash == r.checksum(r.stored):
		return same
	case m.Epoch == 0 && r.rewritten:
		return undecided
	}
	return different
}
