package kafka

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/pierrec/lz4/v4"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// legacyChecksumAt is the place of the checksum in a message of format v0 or v1.
const legacyChecksumAt = 12

// readMessage reads a message of format v0 or v1, which a log may hold from before
// Kafka 0.11. A compressed message wraps others, and has the offset of the last.
func (d *decoder) readMessage(b []byte) error {
	if crc32.ChecksumIEEE(b[formatAt:]) != binary.BigEndian.Uint32(b[legacyChecksumAt:]) {
		return errChecksum
	}
	var (
		outer kmsg.MessageV1
		err   error
	)
	if b[formatAt] == 0 {
		var old kmsg.MessageV0
		err = old.ReadFrom(b)
		outer = kmsg.MessageV1{Offset: old.Offset, Attributes: old.Attributes, Value: old.Value}
	} else {
		err = outer.ReadFrom(b)
	}
	if err != nil {
		return errMalformed
	}
	codec, messages, shift := uint16(outer.Attributes)&codecBits, outer.Value, int64(0)
	switch {
	case codec == codecNone:
		messages = b
	case outer.Magic == 1: // The inner offsets are relative. In v0 they are absolute.
		last, err := d.lastOffset(codec, messages)
		if err != nil {
			return err
		}
		shift = max(0, outer.Offset-last)
	case codec == codecLZ4:
		messages = repairLZ4(messages)
	}
	if err := d.open(codec, messages); err != nil {
		return err
	}
	in, r := &d.in, &d.record
	for in.more() {
		r.Offset = shift + in.fixed(8)
		size := in.fixed(4)
		end := in.at + size
		in.skip(4) // The outer checksum has covered this message.
		format := in.fixed(1)
		in.skip(1) // Only the outer attributes matter.
		var millis int64
		if format > 0 {
			millis = in.fixed(8)
		}
		r.Time, r.stored, r.epoch, r.rewritten = timeOf(millis), timeOf(millis), noEpoch, false
		if outer.Attributes&appendTimeBit != 0 {
			r.Time = timeOf(outer.Timestamp)
			r.rewritten = codec != codecNone && millis == outer.Timestamp
		}
		if err := d.finishRecord(end, func(s *stream) int64 { return s.fixed(4) }); err != nil {
			return err
		}
	}
	if in.err == nil {
		d.next = max(d.next, outer.Offset+1)
	}
	return in.err
}

// lastOffset returns the offset of the last of some compressed messages.
func (d *decoder) lastOffset(codec uint16, messages []byte) (last int64, err error) {
	if err := d.open(codec, messages); err != nil {
		return 0, err
	}
	for d.in.more() {
		last = d.in.fixed(8)
		d.in.skip(d.in.fixed(4))
	}
	return last, d.in.err
}

// repairLZ4 corrects the one-byte checksum of an LZ4 frame's header, which format v0
// computes over the wrong bytes (KIP-57). The library does not export its hash
// function, so each value is tried.
func repairLZ4(frame []byte) []byte {
	const headerChecksumAt = 6
	if len(frame) <= headerChecksumAt {
		return frame
	}
	repaired := slices.Clone(frame)
	for sum := range 1 << 8 {
		repaired[headerChecksumAt] = byte(sum)
		if valid, _ := lz4.ValidFrameHeader(repaired); valid { // An error only says why it is not valid.
			return repaired
		}
	}
	return frame
}
