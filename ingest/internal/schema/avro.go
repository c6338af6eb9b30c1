package schema

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/hamba/avro/v2"
)

// avroValue writes a whole value in Avro's binary encoding.
func (d *Decoder) avroValue(t *avroType, value []byte) {
	if t.kind == avro.Bytes { // Confluent's serialisers write such a value without its length.
		d.avroBytes(t, value)
		return
	}
	d.rest = value
	d.avro(t)
	if d.ok() && len(d.rest) > 0 {
		d.fail(fmt.Errorf("%d bytes are left over", len(d.rest)))
	}
}

// avro reads one datum, and writes it. A union is written as its branch alone, so a path need not name the branch.
func (d *Decoder) avro(t *avroType) {
	switch t.kind {
	case avro.String:
		d.text(d.take(d.long()))
	case avro.Int, avro.Long:
		d.count(d.long(), t.time)
	case avro.Union:
		if at, ok := d.choice(len(t.branches), "union"); ok {
			d.avro(t.branches[at])
		}
	case avro.Null:
		d.null()
	case avro.Record:
		d.avroRecord(t)
	case avro.Boolean:
		if b := d.take(t.size); d.ok() && b[0] <= 1 {
			d.boolean(b[0] == 1)
		} else {
			d.fail(errors.New("a boolean is neither 0 nor 1"))
		}
	case avro.Float:
		if b := d.take(t.size); d.ok() {
			d.float(float64(math.Float32frombits(binary.LittleEndian.Uint32(b))), 32)
		}
	case avro.Double:
		if b := d.take(t.size); d.ok() {
			d.float(math.Float64frombits(binary.LittleEndian.Uint64(b)), 64)
		}
	case avro.Enum:
		if at, ok := d.choice(len(t.symbols), "enum"); ok {
			d.raw(t.symbols[at])
		}
	case avro.Bytes:
		d.avroBytes(t, d.take(d.long()))
	case avro.Fixed:
		d.avroBytes(t, d.take(t.size))
	case avro.Array:
		d.open('[')
		d.avroBlocks(t, d.avroMember)
		d.close(']')
	case avro.Map:
		outer := d.selection
		d.selection = nil // Any key may end a path.
		d.open('{')
		d.avroBlocks(t, d.avroMember)
		d.close('}')
		d.selection = outer
	}
}

func (d *Decoder) avroRecord(t *avroType) {
	outer := d.selection
	d.open('{')
	for i := 0; i < len(t.fields) && d.ok(); i++ {
		f := &t.fields[i]
		within, wanted := outer.enter(f.folded)
		d.field, d.selection = f.name, within
		if wanted {
			d.raw(f.key)
			d.avro(f.typ)
			d.comma()
		} else {
			d.avroSkip(f.typ)
		}
	}
	d.close('}')
	d.selection = outer
}

// avroBlocks calls read for each member of an array or a map. They come in blocks, of which the last is empty.
func (d *Decoder) avroBlocks(t *avroType, read func(*avroType)) {
	for d.ok() {
		count := d.long()
		if count == 0 {
			return
		}
		members := uint64(count)
		if count < 0 { // The block's size in bytes follows.
			members = -members
			d.long()
		}
		for ; members > 0 && d.ok(); members-- {
			read(t)
		}
	}
}

func (d *Decoder) avroMember(of *avroType) {
	if of.kind == avro.Map {
		d.text(d.take(d.long()))
		d.raw(":")
	}
	d.avro(of.element)
	d.comma()
}

// avroSkip reads one datum without writing it. Each counts as a byte of output, since it may take no input.
func (d *Decoder) avroSkip(t *avroType) {
	d.limit--
	switch t.kind {
	case avro.String, avro.Bytes:
		d.take(d.long())
	case avro.Int, avro.Long, avro.Enum:
		d.long()
	case avro.Union:
		if at, ok := d.choice(len(t.branches), "union"); ok {
			d.avroSkip(t.branches[at])
		}
	case avro.Record:
		d.descend()
		for i := 0; i < len(t.fields) && d.ok(); i++ {
			d.avroSkip(t.fields[i].typ)
		}
		d.depth--
	case avro.Array, avro.Map:
		d.descend()
		d.avroBlocks(t, d.avroSkipMember)
		d.depth--
	default:
		d.take(t.size)
	}
}

func (d *Decoder) avroSkipMember(of *avroType) {
	if of.kind == avro.Map {
		d.take(d.long())
	}
	d.avroSkip(of.element)
}

func (d *Decoder) avroBytes(t *avroType, b []byte) {
	switch {
	case !d.ok():
	case t.decimal != nil:
		d.decimal(b, t.decimal.Scale())
	case t.uuid:
		d.out = fmt.Appendf(d.out, `"%x-%x-%x-%x-%x"`, b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	default:
		d.bytes(b)
	}
}

// long reads a zigzag-encoded integer. It returns zero if there is none.
func (d *Decoder) long() int64 {
	n, size := binary.Varint(d.rest)
	switch {
	case size == 0:
		d.fail(errShort)
	case size < 0:
		d.fail(errors.New("an integer has more than 64 bits"))
	default:
		d.rest = d.rest[size:]
	}
	return n
}

// take reads n bytes. It returns nil if there are fewer.
func (d *Decoder) take(n int64) (b []byte) {
	switch {
	case n < 0:
		d.fail(errors.New("a length is negative"))
	case n > int64(len(d.rest)):
		d.fail(errShort)
	default:
		b, d.rest = d.rest[:n], d.rest[n:]
	}
	return b
}

// choice reads an index into the n alternatives of a union or an enum.
func (d *Decoder) choice(n int, of string) (at int64, ok bool) {
	at = d.long()
	if at < 0 || at >= int64(n) {
		d.fail(fmt.Errorf("the %s has %d choices, and the value has the index %d", of, n, at))
	}
	return at, d.err == nil
}
