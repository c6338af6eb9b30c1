package kafka

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/streamd/streamd/ingest/internal/record"
)

// These are the places of the fields in a record batch. The fields up to the
// format's version lie in the same places in the older messages.
const (
	lengthAt        = 8
	epochAt         = 12
	formatAt        = 16
	checksumAt      = 17
	attributesAt    = 21
	lastDeltaAt     = 23
	baseTimeAt      = 27
	maxTimeAt       = 35
	producerAt      = 43
	countAt         = 57
	batchHeaderSize = 61
)

// These are the bits of a batch's attributes.
const (
	codecBits        = 0x07
	appendTimeBit    = 0x08
	transactionalBit = 0x10
	controlBit       = 0x20
)

// abortMarker is the type of the control record that ends an aborted transaction.
const abortMarker = 0

var (
	errChecksum  = errors.New("its checksum is wrong")
	errMalformed = errors.New("it is malformed")
)

// decoder reads the records of fetches. It inflates them one at a time, straight
// into the sink's memory, so its own does not grow with a batch. The zero value is
// ready for use by one goroutine.
type decoder struct {
	in       stream
	inflater inflater
	record   logRecord

	// These last for one call of eachCommitted.
	next    int64
	reserve func(int) []byte
	use     func(*logRecord) error
	ahead   []kmsg.FetchResponseTopicPartitionAbortedTransaction // These have not begun yet, and are sorted by first offset.
	aborted map[int64]bool                                       // These producers are inside an aborted transaction.
}

// eachCommitted calls use with each committed record of a fetch, starting at the
// offset from. Keys and values are in memory from reserve, and the record itself is
// valid only during the call. It returns the offset at which the next fetch should start.
func (d *decoder) eachCommitted(
	name Partition, p *kmsg.FetchResponseTopicPartition, from int64, reserve func(int) []byte, use func(*logRecord) error,
) (next int64, err error) {
	d.record.Partition, d.next, d.reserve, d.use, d.ahead = name, from, reserve, use, p.AbortedTransactions
	slices.SortFunc(d.ahead, func(x, y kmsg.FetchResponseTopicPartitionAbortedTransaction) int {
		return cmp.Compare(x.FirstOffset, y.FirstOffset)
	})
	if d.aborted == nil {
		d.aborted = map[int64]bool{}
	}
	clear(d.aborted)
	for rest := p.RecordBatches; len(rest) > formatAt; {
		size := epochAt + int64(binary.BigEndian.Uint32(rest[lengthAt:]))
		if size > int64(len(rest)) {
			break // The broker has cut the last batch short at the fetch's limit.
		}
		switch format := rest[formatAt]; {
		case size <= formatAt:
			err = errMalformed
		case format < 2:
			err = d.readMessage(rest[:size])
		case format == 2:
			err = d.readBatch(rest[:size])
		default:
			err = fmt.Errorf("its format, v%d, is not known", format)
		}
		if err != nil {
			return d.next, fmt.Errorf("the record batch at offset %d: %w", int64At(rest, 0), err)
		}
		rest = rest[size:]
	}
	return d.next, nil
}

func int64At(b []byte, at int) int64 { return int64(binary.BigEndian.Uint64(b[at:])) }
func int32At(b []byte, at int) int32 { return int32(binary.BigEndian.Uint32(b[at:])) }

// readBatch reads a record batch of format v2.
func (d *decoder) readBatch(b []byte) error {
	if len(b) < batchHeaderSize {
		return errMalformed
	}
	if crc32.Checksum(b[attributesAt:], castagnoli) != binary.BigEndian.Uint32(b[checksumAt:]) {
		return errChecksum
	}
	attributes, producer := binary.BigEndian.Uint16(b[attributesAt:]), int64At(b, producerAt)
	last := int64At(b, 0) + int64(int32At(b, lastDeltaAt))
	for ; len(d.ahead) > 0 && d.ahead[0].FirstOffset <= last; d.ahead = d.ahead[1:] {
		d.aborted[d.ahead[0].ProducerID] = true
	}
	if attributes&controlBit != 0 {
		if isAbort(b[batchHeaderSize:]) {
			delete(d.aborted, producer)
		}
	} else if attributes&transactionalBit == 0 || !d.aborted[producer] {
		if err := d.readRecords(b, attributes); err != nil {
			return err
		}
	}
	d.next = max(d.next, last+1) // Compaction may have removed the last records.
	return nil
}

// isAbort reports whether the body of a control batch is an abort marker.
// The marker's key holds a version and then a type, of two bytes each.
func isAbort(body []byte) bool {
	var marker kmsg.Record
	return marker.ReadFrom(body) == nil && len(marker.Key) >= 4 && binary.BigEndian.Uint16(marker.Key[2:]) == abortMarker
}

func (d *decoder) readRecords(b []byte, attributes uint16) error {
	count := int32At(b, countAt)
	if count == 0 {
		return nil
	}
	if err := d.open(attributes&codecBits, b[batchHeaderSize:]); err != nil {
		return err
	}
	in, r := &d.in, &d.record
	base, baseTime, appended := int64At(b, 0), int64At(b, baseTimeAt), timeOf(int64At(b, maxTimeAt))
	r.epoch = int32At(b, epochAt)
	for range count {
		size := in.varint()
		end := in.at + size
		in.skip(1) // A record's own attributes are unused.
		r.stored = timeOf(baseTime + in.varint())
		r.Offset, r.Time, r.rewritten = base+in.varint(), r.stored, false
		if attributes&appendTimeBit != 0 {
			r.Time, r.rewritten = appended, r.stored.Equal(appended)
		}
		if err := d.finishRecord(end, (*stream).varint); err != nil {
			return err
		}
	}
	return nil
}

// open points the stream at some records, which may be compressed.
func (d *decoder) open(codec uint16, records []byte) error {
	inflated, err := d.inflater.open(codec, records)
	if err == nil {
		d.in.reset(inflated)
	}
	return err
}

// finishRecord reads a record's key and value, skips to its end, and delivers it.
// It drops a record that lies before the offset asked for, as a fetch may begin earlier.
func (d *decoder) finishRecord(end int64, length func(*stream) int64) error {
	in, r := &d.in, &d.record
	wanted := r.Offset >= d.next
	if wanted {
		r.Key = d.readBytes(length(in), end)
		size := length(in)
		r.Value, r.Defect = d.readBytes(size, end), ""
		if size > record.MaxBytes {
			r.Defect = record.TooLarge
		}
	}
	in.skip(end - in.at)
	if in.err != nil || !wanted {
		return in.err
	}
	d.next = r.Offset + 1
	return d.use(r)
}

// readBytes reads a key or a value. Of one that is too large, it keeps only the start.
func (d *decoder) readBytes(size, end int64) []byte {
	if size > end-d.in.at {
		d.in.fail(errMalformed)
	}
	if size < 0 || d.in.err != nil {
		return nil
	}
	kept := size
	if size > record.MaxBytes {
		kept = record.KeptBytes
	}
	b := d.reserve(int(kept))
	d.in.read(b)
	d.in.skip(size - kept)
	return b
}

// timeOf converts a timestamp. The result is zero if the record has none.
func timeOf(millis int64) time.Time {
	if millis <= 0 {
		return time.Time{}
	}
	return time.UnixMilli(millis)
}
