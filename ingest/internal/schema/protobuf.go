package schema

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// maxOpenFields limits the fields of a message and of those around it, which are all held while it
// is written. A higher limit admits longer repeated fields, at 32 bytes for each element.
const maxOpenFields = 1 << 20

// wireField is one occurrence of a field in an encoded message.
type wireField struct {
	bytes []byte // This is its value, without the tag or a length.
	field int32  // This is an index into the message type's fields.
	wire  protowire.Type
}

// protobufValue writes a value that begins with message indexes, which choose its type among those of its file.
func (d *Decoder) protobufValue(types []*messageType, value []byte) {
	// The indexes are zigzag-encoded, like Avro's integers. A count of zero stands for the first type.
	d.rest = value
	count := d.long()
	if count < 0 {
		d.fail(errors.New("the number of message indexes is negative"))
	}
	var t *messageType
	for level := int64(0); level < max(1, count) && d.ok(); level++ {
		var at int64
		if count > 0 {
			at = d.long()
		}
		if at < 0 || at >= int64(len(types)) {
			d.fail(fmt.Errorf("the message index is %d, and the schema has %d messages there", at, len(types)))
			return
		}
		t = types[at]
		types = t.nested
	}
	if d.ok() {
		d.message(t, []wireField{{bytes: d.rest}}, true)
	}
}

// message writes one message. If it comes in several parts, they are merged. Absent fields are
// written only if complete is set: in a long list of messages they would outweigh the rest.
func (d *Decoder) message(t *messageType, parts []wireField, complete bool) {
	base := len(d.fields)
	fields := d.split(t, parts)
	switch {
	case !d.ok():
	case t.wellKnown != nil:
		d.descend()
		t.wellKnown(d, t, fields)
		d.depth--
	default:
		d.open('{')
		d.members(t, fields, complete)
		d.close('}')
	}
	d.fields = d.fields[:base]
}

// members writes the fields of a message by their names.
func (d *Decoder) members(t *messageType, fields []wireField, complete bool) {
	outer := d.selection
	for i := 0; i < len(t.fields) && d.ok(); i++ {
		if !complete {
			if len(fields) == 0 {
				break
			}
			i = int(fields[0].field)
		}
		f, own := &t.fields[i], occurrences(fields, i)
		within, wanted := outer.enter(f.folded)
		fields, d.field, d.selection = fields[len(own):], f.name, within
		if !wanted {
			d.limit--
			continue
		}
		d.raw(`"`) // A name has only letters, digits and underscores.
		d.raw(f.name)
		d.raw(`":`)
		d.protoField(f, own, complete)
		d.comma()
	}
	d.selection = outer
}

// split pushes the known fields of a message onto the stack, and returns them in the order of t's
// fields. A field that the schema lacks, or that has another wire type there, is skipped.
func (d *Decoder) split(t *messageType, parts []wireField) []wireField {
	base, oneofs := len(d.fields), 0
	for _, part := range parts {
		for rest := part.bytes; len(rest) > 0; {
			number, wire, value, size := consumeField(rest)
			if size < 0 {
				d.fail(fmt.Errorf("a field is malformed or cut short: %w", protowire.ParseError(size)))
				return nil
			}
			rest = rest[size:]
			at, known := slices.BinarySearchFunc(t.fields, number, func(f protoField, n protowire.Number) int { return cmp.Compare(f.number, n) })
			if !known || !t.fields[at].accepts(wire) {
				continue
			}
			if len(d.fields) == maxOpenFields {
				d.fail(errTooLarge)
				return nil
			}
			d.fields, oneofs = append(d.fields, wireField{value, int32(at), wire}), oneofs+min(1, t.fields[at].oneof)
		}
	}
	fields := d.fields[base:]
	if oneofs > 1 {
		fields = dropReplaced(t, fields)
	}
	byField := func(a, b wireField) int { return cmp.Compare(a.field, b.field) }
	if !slices.IsSortedFunc(fields, byField) {
		slices.SortStableFunc(fields, byField)
	}
	return fields
}

// consumeField reads a tag and its value. The size is negative if they are malformed.
func consumeField(b []byte) (number protowire.Number, wire protowire.Type, value []byte, size int) {
	number, wire, tagSize := protowire.ConsumeTag(b)
	if tagSize < 0 {
		return 0, 0, nil, tagSize
	}
	b = b[tagSize:]
	switch wire {
	case protowire.BytesType:
		value, size = protowire.ConsumeBytes(b)
	case protowire.StartGroupType:
		value, size = protowire.ConsumeGroup(number, b)
	default:
		size = protowire.ConsumeFieldValue(number, wire, b)
		value = b[:max(0, size)]
	}
	if size < 0 {
		return 0, 0, nil, size
	}
	return number, wire, value, tagSize + size
}

// dropReplaced removes each member of a oneof that another member comes after.
func dropReplaced(t *messageType, fields []wireField) []wireField {
	const dropped = -1
	last := map[int]int32{}
	for i := range slices.Backward(fields) {
		f := &fields[i]
		oneof := t.fields[f.field].oneof
		if later, seen := last[oneof]; oneof > 0 && seen && later != f.field {
			f.field = dropped
		}
		last[oneof] = f.field
	}
	return slices.DeleteFunc(fields, func(f wireField) bool { return f.field == dropped })
}

// occurrences returns those of a message's sorted fields that have an index.
func occurrences(fields []wireField, index int) []wireField {
	start := 0
	for start < len(fields) && int(fields[start].field) < index {
		start++
	}
	end := start
	for end < len(fields) && int(fields[end].field) == index {
		end++
	}
	return fields[start:end]
}

// wireType returns the wire type of one element of the field.
func (f *protoField) wireType() protowire.Type {
	switch f.kind {
	case protoreflect.StringKind, protoreflect.BytesKind, protoreflect.MessageKind:
		return protowire.BytesType
	case protoreflect.GroupKind:
		return protowire.StartGroupType
	case protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind, protoreflect.FloatKind:
		return protowire.Fixed32Type
	case protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind, protoreflect.DoubleKind:
		return protowire.Fixed64Type
	}
	return protowire.VarintType
}

// accepts reports whether the field can come with a wire type. Repeated numbers may be packed.
func (f *protoField) accepts(wire protowire.Type) bool {
	switch {
	case f.kind == 0:
		return false
	case f.message != nil:
		return wire == f.wireType() || f.mayBeGroup && wire == protowire.StartGroupType
	}
	return wire == f.wireType() || f.repeated && wire == protowire.BytesType
}

// protoField writes a field's value from its occurrences, of which there may be none.
func (d *Decoder) protoField(f *protoField, own []wireField, complete bool) {
	switch {
	case f.isMap:
		outer := d.selection
		d.selection = nil // Any key may end a path.
		d.open('{')
		for i := 0; i < len(own) && d.ok(); i++ {
			d.mapEntry(f.message, own[i:i+1])
			d.comma()
		}
		d.close('}')
		d.selection = outer
	case f.repeated:
		d.open('[')
		for i := 0; i < len(own) && d.ok(); i++ {
			d.elements(f, own[i:i+1])
		}
		d.close(']')
	case len(own) == 0 && (f.nullable || f.kind == 0 || f.time != nil):
		d.null()
	case f.message != nil:
		d.message(f.message, own, complete)
	default:
		d.scalar(f, last(own))
	}
}

// last returns the occurrence of a field that counts. Without one, it returns what stands for zero or "".
func last(own []wireField) wireField {
	if len(own) == 0 {
		return wireField{}
	}
	return own[len(own)-1]
}

// elements writes the members of a list that one occurrence holds.
func (d *Decoder) elements(f *protoField, one []wireField) {
	switch wire := f.wireType(); {
	case f.message != nil:
		d.message(f.message, one, false)
		d.comma()
	case one[0].wire == wire:
		d.scalar(f, one[0])
		d.comma()
	default:
		for packed := one[0].bytes; len(packed) > 0 && d.ok(); {
			size := protowire.ConsumeFieldValue(f.number, wire, packed)
			if size < 0 {
				d.fail(errShort)
				return
			}
			d.scalar(f, wireField{bytes: packed[:size], wire: wire})
			d.comma()
			packed = packed[size:]
		}
	}
}

func (d *Decoder) mapEntry(entry *messageType, one []wireField) {
	base := len(d.fields)
	fields := d.split(entry, one)
	key, value := &entry.fields[0], &entry.fields[1]
	quote := `"` // In JSON, a key that is a number or a boolean is a string too.
	if key.kind == protoreflect.StringKind {
		quote = ""
	}
	d.raw(quote)
	d.scalar(key, last(occurrences(fields, 0)))
	d.raw(quote)
	d.raw(":")
	if own := occurrences(fields, 1); value.message != nil {
		d.message(value.message, own, false)
	} else {
		d.scalar(value, last(own))
	}
	d.fields = d.fields[:base]
}

// number returns the bits of a numeric field, or zero for a field of another kind.
func (w wireField) number() (bits uint64) {
	switch w.wire {
	case protowire.Fixed32Type:
		bits = uint64(binary.LittleEndian.Uint32(w.bytes))
	case protowire.Fixed64Type:
		bits = binary.LittleEndian.Uint64(w.bytes)
	case protowire.VarintType:
		bits, _ = protowire.ConsumeVarint(w.bytes)
	}
	return bits
}

func (d *Decoder) scalar(f *protoField, w wireField) {
	switch bits := w.number(); f.kind {
	case protoreflect.StringKind:
		d.text(w.bytes)
	case protoreflect.BytesKind:
		d.bytes(w.bytes)
	case protoreflect.BoolKind:
		d.boolean(bits != 0)
	case protoreflect.FloatKind:
		d.float(float64(math.Float32frombits(uint32(bits))), 32)
	case protoreflect.DoubleKind:
		d.float(math.Float64frombits(bits), 64)
	case protoreflect.Int32Kind, protoreflect.Sfixed32Kind:
		d.count(int64(int32(bits)), f.time)
	case protoreflect.Int64Kind, protoreflect.Sfixed64Kind:
		d.count(int64(bits), f.time)
	case protoreflect.Sint32Kind:
		d.count(protowire.DecodeZigZag(uint64(uint32(bits))), f.time)
	case protoreflect.Sint64Kind:
		d.count(protowire.DecodeZigZag(bits), f.time)
	case protoreflect.Uint32Kind, protoreflect.Fixed32Kind:
		d.integer(int64(uint32(bits)))
	case protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		d.out = strconv.AppendUint(d.out, bits, 10)
	case protoreflect.EnumKind:
		if symbol := f.enum.ByNumber(protoreflect.EnumNumber(bits)); symbol != nil {
			d.text([]byte(symbol.Name()))
		} else {
			d.integer(int64(int32(bits)))
		}
	default:
		d.null()
	}
}
