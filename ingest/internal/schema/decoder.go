package schema

import (
	"encoding/base64"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/streamd/streamd/ingest/internal/record"
)

const (
	// maxDepth is the deepest nesting that is read, in a value or in a schema's text. It is the limit for JSON records too.
	maxDepth = 200
	// A value may decode to baseBytes, plus maxExpansion times its own size. A few bytes of Avro can
	// stand for any number of nulls. Higher limits admit sparser records, and let each take more time.
	baseBytes    = 256 << 10
	maxExpansion = 256
	// maxDecimalBytes and maxDecimalScale limit a decimal that is written in digits, which takes
	// more than linear time. They admit 150 digits, and a larger one is treated as plain bytes.
	maxDecimalBytes = 64
	maxDecimalScale = 150
)

// Decoder turns values into JSON, and reuses its memory between calls. The zero
// value is ready for use by one goroutine.
type Decoder struct {
	out   []byte
	limit int // This is the length that out may reach.
	depth int
	err   error  // After the first error, the rest of the value is not read.
	field string // This names the field that was begun last.

	selection Selection // This applies to the value that is being written.

	rest   []byte      // This is the unread part of an Avro value.
	fields []wireField // This is a stack of the fields of the open Protobuf messages.
}

// Decode returns the selected fields of a value as JSON, which is valid until the next call.
// The value must not have the registry's prefix, but keeps Protobuf's message indexes.
func (d *Decoder) Decode(s *Schema, value []byte, fields Selection) ([]byte, error) {
	limit := min(record.MaxBytes, baseBytes+maxExpansion*int64(len(value)))
	*d = Decoder{out: d.out[:0], fields: d.fields[:0], limit: int(limit), selection: fields}
	s.write(d, value)
	switch {
	case d.ok():
		return d.out, nil
	case d.field != "":
		return nil, fmt.Errorf("%w, at or after the field %q", d.err, d.field)
	}
	return nil, d.err
}

// fail keeps the first error.
func (d *Decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// ok reports whether decoding may go on. Every loop calls it, and in each round writes
// something or lowers the limit, so the limit on the output also limits the time.
func (d *Decoder) ok() bool {
	if len(d.out) > d.limit {
		d.fail(errTooLarge)
	}
	return d.err == nil
}

// descend goes one level deeper. The caller lowers depth again.
func (d *Decoder) descend() {
	d.depth++
	if d.depth > maxDepth {
		d.fail(errTooDeep)
	}
}

// open begins an object or an array.
func (d *Decoder) open(bracket byte) {
	d.descend()
	d.out = append(d.out, bracket)
}

// comma follows each member of an object or an array.
func (d *Decoder) comma() { d.out = append(d.out, ',') }

// close ends an object or an array, in the place of its last comma.
func (d *Decoder) close(bracket byte) {
	d.depth--
	if last := len(d.out) - 1; d.out[last] == ',' {
		d.out = d.out[:last]
	}
	d.out = append(d.out, bracket)
}

func (d *Decoder) raw(json string) { d.out = append(d.out, json...) }
func (d *Decoder) null()           { d.raw("null") }
func (d *Decoder) integer(n int64) { d.out = strconv.AppendInt(d.out, n, 10) }
func (d *Decoder) boolean(b bool)  { d.out = strconv.AppendBool(d.out, b) }

// float writes a number of 32 or 64 bits, or null if JSON has no form for it.
func (d *Decoder) float(x float64, bits int) {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		d.null()
		return
	}
	d.out = jsontext.AppendFloat(d.out, x, bits)
}

func (d *Decoder) text(b []byte) {
	d.out, _ = jsontext.AppendQuote(d.out, b) // The only error is invalid UTF-8, which is replaced.
}

// bytes writes bytes as text if that is what they hold, and otherwise in base64.
func (d *Decoder) bytes(b []byte) {
	if utf8.Valid(b) && record.ControlBytes(b) == 0 {
		d.text(b)
		return
	}
	d.raw(`"`)
	d.out = base64.StdEncoding.AppendEncode(d.out, b)
	d.raw(`"`)
}

// decimal writes a big-endian two's complement integer, divided by ten to the power of scale.
func (d *Decoder) decimal(b []byte, scale int) {
	if len(b) > maxDecimalBytes || scale < 0 || scale > maxDecimalScale {
		d.bytes(b)
		return
	}
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && int8(b[0]) < 0 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		n.Neg(n)
		d.raw("-")
	}
	digits := fmt.Sprintf("%0*d", scale+1, n)
	point := len(digits) - scale
	d.raw(digits[:point])
	if scale > 0 {
		d.raw("." + digits[point:])
	}
}
