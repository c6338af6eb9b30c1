package kafka

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// seal sets the length and the checksum of a batch or a message.
func seal(b []byte) []byte {
	binary.BigEndian.PutUint32(b[lengthAt:], uint32(len(b)-epochAt))
	if b[formatAt] < 2 {
		binary.BigEndian.PutUint32(b[legacyChecksumAt:], crc32.ChecksumIEEE(b[formatAt:]))
	} else {
		binary.BigEndian.PutUint32(b[checksumAt:], crc32.Checksum(b[attributesAt:], castagnoli))
	}
	return b
}

func batchOf(n int32) []byte {
	batch := kmsg.RecordBatch{Magic: 2, NumRecords: n, LastOffsetDelta: n - 1, FirstTimestamp: 1}
	for i := range n {
		r := kmsg.Record{OffsetDelta: i, Key: []byte("k"), Value: []byte("rocket orbit moon"), Headers: []kmsg.Header{{Key: "h"}}}
		r.Length = int32(len(r.AppendTo(nil)) - 1)
		batch.Records = r.AppendTo(batch.Records)
	}
	return seal(batch.AppendTo(nil))
}

func TestDecodingDoesNotAllocateForEachRecord(t *testing.T) {
	var d decoder
	p, space := &kmsg.FetchResponseTopicPartition{RecordBatches: batchOf(1000)}, make([]byte, 64)
	allocations := testing.AllocsPerRun(10, func() {
		read := 0
		next, err := d.eachCommitted(Partition{}, p, 0, func(n int) []byte { return space[:n] }, func(*logRecord) error { read++; return nil })
		if next != 1000 || read != 1000 || err != nil {
			t.Fatal(next, read, err)
		}
	})
	if allocations > 10 {
		t.Errorf("%v allocations for 1,000 records", allocations)
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add(batchOf(3))
	f.Add((&kmsg.MessageV0{Value: []byte("moon")}).AppendTo(nil))
	f.Add((&kmsg.MessageV1{Magic: 1, Attributes: codecSnappy, Value: []byte(xerialMagic + "12345678")}).AppendTo(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) >= attributesAt {
			data = seal(slices.Clone(data))
		}
		var d decoder
		last := int64(-1)
		_, _ = d.eachCommitted(Partition{}, &kmsg.FetchResponseTopicPartition{RecordBatches: data}, 0, func(n int) []byte { return make([]byte, n) }, func(r *logRecord) error {
			if r.Offset <= last {
				t.Errorf("offset %d came after %d", r.Offset, last)
			}
			last = r.Offset
			return nil
		})
	})
}
