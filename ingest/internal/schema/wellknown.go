package schema

import (
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// wellKnown returns the function that writes a type of Protobuf message, if the type has a form of its own in JSON.
func wellKnown(name protoreflect.FullName) func(*Decoder, *messageType, []wireField) {
	switch name {
	case "google.protobuf.Timestamp":
		return (*Decoder).timestamp
	case "google.type.Date":
		return (*Decoder).date
	case "confluent.type.Decimal":
		return (*Decoder).confluentDecimal
	case "google.protobuf.Value":
		return (*Decoder).dynamicValue
	case "google.protobuf.Struct":
		return (*Decoder).wrapped
	}
	// These are ListValue, and the wrappers such as StringValue.
	if name.Parent() == "google.protobuf" && strings.HasSuffix(string(name), "Value") && name.Name() != "EnumValue" {
		return (*Decoder).wrapped
	}
	return nil
}

// numberAt returns the value of the numeric field with an index.
func numberAt(fields []wireField, index int) int64 {
	return int64(last(occurrences(fields, index)).number())
}

func (d *Decoder) timestamp(_ *messageType, fields []wireField) {
	seconds, nanoseconds := numberAt(fields, 0), int32(numberAt(fields, 1))
	d.time(time.Unix(seconds, int64(nanoseconds)), instant)
}

// date takes a month or a day that is zero, which means that it is not given, as the first.
func (d *Decoder) date(_ *messageType, fields []wireField) {
	d.out = fmt.Appendf(d.out, `"%04d-%02d-%02d"`, numberAt(fields, 0), max(1, numberAt(fields, 1)), max(1, numberAt(fields, 2)))
}

func (d *Decoder) confluentDecimal(_ *messageType, fields []wireField) {
	d.decimal(last(occurrences(fields, 0)).bytes, int(int32(numberAt(fields, 2))))
}

// wrapped writes a message as its only field.
func (d *Decoder) wrapped(t *messageType, fields []wireField) {
	if len(t.fields) != 1 { // A reference has given a well-known name to another type.
		d.null()
		return
	}
	d.protoField(&t.fields[0], fields, false)
}

// dynamicValue writes the member of a Value that is set. Its first member stands for null.
func (d *Decoder) dynamicValue(t *messageType, fields []wireField) {
	if index := int(last(fields).field); index > 0 {
		d.protoField(&t.fields[index], occurrences(fields, index), false)
	} else {
		d.null()
	}
}
