//go:build unix

package integration

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	bin "encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/streamd/streamd/ingest"
)

// These are the attributes of a record batch that the tests set.
const (
	gzipBatch = 1 + iota
	snappyBatch
	lz4Batch
	zstdBatch
	appendTimeBatch = 8
)

// These are a producer's time and a broker's, in Unix milliseconds.
const (
	producedAt = 1_600_000_000_000
	appendedAt = 1_700_000_000_000
)

var crc32c = crc32.MakeTable(crc32.Castagnoli)

// fetchResponse answers a fetch of partition 0, whose log ends at an offset.
func fetchResponse(request *kmsg.FetchRequest, batches []byte, end int64) kmsg.Response {
	partition := kmsg.NewFetchResponseTopicPartition()
	partition.HighWatermark, partition.LastStableOffset, partition.RecordBatches = end, end, batches
	return &kmsg.FetchResponse{Version: request.Version, Topics: []kmsg.FetchResponseTopic{{Topic: topic, Partitions: []kmsg.FetchResponseTopicPartition{partition}}}}
}

// serveLog makes the topic a single partition of n records, and answers each fetch of
// them with the bytes that the result points to. kfake itself stores only ordinary batches.
func (r *rig) serveLog(n int, log []byte) *atomic.Pointer[[]byte] {
	r.rewriteLog(nil, 0)
	r.produce(n)
	served := new(atomic.Pointer[[]byte])
	served.Store(&log)
	answerKafka(r, kmsg.Fetch, func(request *kmsg.FetchRequest) kmsg.Response {
		if request.Topics[0].Partitions[0].FetchOffset >= int64(n) {
			return nil
		}
		return fetchResponse(request, *served.Load(), int64(n))
	})
	return served
}

// compressBatch compresses as a Java producer does, with snappy in blocks.
func compressBatch(attributes int16, data []byte) []byte {
	var (
		out bytes.Buffer
		w   io.WriteCloser
	)
	switch attributes &^ appendTimeBatch {
	case gzipBatch:
		w = gzip.NewWriter(&out)
	case lz4Batch:
		w = lz4.NewWriter(&out)
	case zstdBatch:
		w = must(zstd.NewWriter(&out))
	case snappyBatch:
		framed := []byte("\x82SNAPPY\x00\x00\x00\x00\x01\x00\x00\x00\x01")
		for chunk := range slices.Chunk(data, 1000) {
			block := s2.EncodeSnappy(nil, chunk)
			framed = append(bin.BigEndian.AppendUint32(framed, uint32(len(block))), block...)
		}
		return framed
	default:
		return data
	}
	must(w.Write(data))
	must(0, w.Close())
	return out.Bytes()
}

// recordBatch encodes values in format v2. Each has the time stored, and the batch has appendedAt.
func recordBatch(base int64, attributes int16, stored int64, values [][]byte) []byte {
	var records []byte
	for i, value := range values {
		record := kmsg.Record{OffsetDelta: int32(i), Value: value}
		record.Length = int32(len(record.AppendTo(nil)) - 1)
		records = record.AppendTo(records)
	}
	b := (&kmsg.RecordBatch{
		FirstOffset: base, Magic: 2, Attributes: attributes, LastOffsetDelta: int32(len(values) - 1), FirstTimestamp: stored, MaxTimestamp: appendedAt,
		ProducerID: -1, NumRecords: int32(len(values)), Records: compressBatch(attributes, records),
	}).AppendTo(nil)
	bin.BigEndian.PutUint32(b[8:], uint32(len(b)-12))
	bin.BigEndian.PutUint32(b[17:], crc32.Checksum(b[21:], crc32c))
	return b
}

// legacyMessage encodes a value in format v0 or v1.
func legacyMessage(format int8, offset int64, attributes int16, millis int64, value []byte) []byte {
	b := (&kmsg.MessageV0{Offset: offset, Attributes: int8(attributes), Value: value}).AppendTo(nil)
	if format == 1 {
		b = (&kmsg.MessageV1{Offset: offset, Magic: 1, Attributes: int8(attributes), Timestamp: millis, Value: value}).AppendTo(nil)
	}
	bin.BigEndian.PutUint32(b[8:], uint32(len(b)-12))
	bin.BigEndian.PutUint32(b[12:], crc32.ChecksumIEEE(b[16:]))
	return b
}

func numberedValues(n int) (values [][]byte) {
	for i := range n {
		values = append(values, fmt.Append(nil, "record ", i))
	}
	return values
}

// readLog reads the topic through the library, calls use with each record, and returns
// the position once the lag is zero. It returns early with the error of a gap.
func (r *rig) readLog(from ingest.Positions, use func(ingest.Record)) (ingest.Positions, error) {
	source := ingest.NewKafka(ingest.KafkaOptions{Brokers: r.brokers, Topics: []string{topic}, StopAtGap: true})
	defer source.Close()
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	batches, done, reached := make(chan *ingest.Batch), make(chan error), slices.Clone(from)
	go func() { done <- source.Run(ctx, from, batches) }()
	end := r.kafka.PartitionInfo(topic, 0).HighWatermark
	for {
		select {
		case err := <-done:
			return reached, cmp.Or(err, context.Cause(ctx))
		case b := <-batches:
			for _, record := range b.Records {
				use(record)
			}
			reached.Set(b.Positions...)
			b.Release()
		case <-time.After(10 * time.Millisecond):
			if source.Lag() == 0 && len(reached) > 0 && reached[0].Next == end {
				cancel()
				return reached, <-done
			}
		}
	}
}

func TestOldMessageFormats(t *testing.T) {
	r := newRig(t)
	var (
		log   []byte
		times []int64
	)
	values := numberedValues(9 * 40)
	for _, c := range []struct {
		format     int8
		attributes int16
	}{{0, 0}, {0, gzipBatch}, {0, snappyBatch}, {0, lz4Batch}, {1, 0}, {1, gzipBatch}, {1, snappyBatch}, {1, lz4Batch}, {1, gzipBatch | appendTimeBatch}} {
		var inner []byte
		for i := range 40 {
			offset, millis := len(times), int64(producedAt)
			if c.format == 1 && c.attributes != 0 {
				offset = i
			}
			inner = append(inner, legacyMessage(c.format, int64(offset), 0, millis, values[len(times)])...)
			if c.format == 0 {
				millis = time.Time{}.UnixMilli()
			} else if c.attributes&appendTimeBatch != 0 {
				millis = appendedAt
			}
			times = append(times, millis)
		}
		if c.attributes != 0 {
			packed := compressBatch(c.attributes, inner)
			if c.format == 0 && c.attributes == lz4Batch {
				packed[6]++ // Format v0 has a wrong checksum in the frame's header.
			}
			inner = legacyMessage(c.format, int64(len(times)-1), c.attributes, appendedAt, packed)
		}
		log = append(log, inner...)
	}
	r.serveLog(len(values), log)
	for _, next := range []int64{0, 50, 210} {
		must(r.readLog(ingest.Positions{{Partition: ingest.Partition{Topic: topic}, Next: next}}, func(got ingest.Record) {
			if got.Offset != next || !bytes.Equal(got.Value, values[next]) || got.Time.UnixMilli() != times[next] {
				t.Fatalf("offset %d came as %d, with %q at %v", next, got.Offset, got.Value, got.Time)
			}
			next++
		}))
		if next != int64(len(values)) {
			t.Errorf("reading ended at offset %d", next)
		}
	}
}

func TestLogAppendTime(t *testing.T) {
	r := newRig(t)
	values := numberedValues(100)
	log := r.serveLog(100, recordBatch(0, appendTimeBatch, producedAt, values))
	current := must(r.readLog(nil, func(got ingest.Record) {
		if got.Time.UnixMilli() != appendedAt {
			t.Fatalf("a record has the time %v", got.Time)
		}
	}))
	// An older snapshot's mark hashes the producer's time, and has no epoch.
	older := slices.Clone(current)
	hash := crc32.Checksum(append(bin.LittleEndian.AppendUint64(nil, producedAt), values[99]...), crc32c)
	older[0].First, older[0].Last = ingest.Mark{}, ingest.Mark{Offset: 99, Hash: hash}

	others := numberedValues(101)[1:]
	for name, c := range map[string]struct {
		from      ingest.Positions
		stored    int64
		values    [][]byte
		recreated bool
	}{
		"unchanged":                {current, producedAt, values, false},
		"cleaned":                  {current, appendedAt, values, false},
		"recreated and cleaned":    {current, appendedAt, others, true},
		"an older mark, unchanged": {older, producedAt, values, false},
		"an older mark, cleaned":   {older, appendedAt, values, false},
		"an older mark, recreated": {older, producedAt, others, true},
	} {
		log.Store(new(recordBatch(0, appendTimeBatch, c.stored, c.values)))
		_, err := r.readLog(c.from, func(ingest.Record) { t.Fatalf("%s: a record was read again", name) })
		if gap, _ := errors.AsType[ingest.Gap](err); (gap.Cause == ingest.Recreated) != c.recreated || (err != nil) != c.recreated {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestADamagedBatchIsReported(t *testing.T) {
	r := newRig(t)
	values := numberedValues(20)
	good := append(recordBatch(0, 0, producedAt, values[:10]), recordBatch(10, snappyBatch, producedAt, values[10:])...)
	damaged := slices.Clone(good)
	damaged[len(damaged)-1]++
	log := r.serveLog(20, damaged)
	p := r.run()
	p.awaitProblem("posts/0 at offset 10: the record batch at offset 10: its checksum is wrong")
	log.Store(&good)
	p.settled(20)
}

// The test is not parallel, because it measures the heap of the whole process.
func TestAFetchThatInflatesAHundredfold(t *testing.T) {
	const batches, records, size = 3, 800, 64 << 10
	r := newRigFor(t)
	values := slices.Repeat([][]byte{bytes.Repeat([]byte{'a'}, size)}, records)
	var log []byte
	for i, codec := range [batches]int16{gzipBatch, lz4Batch, zstdBatch} {
		log = append(log, recordBatch(int64(i*records), codec, producedAt, values)...)
	}
	r.serveLog(batches*records, log)
	live := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // The second collection empties the pools.
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	before, read := live(), 0
	must(r.readLog(nil, func(got ingest.Record) {
		read += len(got.Value)
		if got.Offset%records != records/2 {
			return
		}
		if grown := live() - before; grown > records*size*9/10 {
			t.Errorf("at offset %d the heap has grown by %d MiB, which is nearly a whole batch", got.Offset, grown>>20)
		}
	}))
	if read != batches*records*size {
		t.Errorf("%d bytes were read", read)
	}
}
