package parquetfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

const (
	// batchValues is how many values are taken from a page at a time. More cost fewer calls.
	batchValues = 256
	// unixEpochJulianDay is the Julian day of 1 January 1970. INT96 timestamps count in such days.
	unixEpochJulianDay = 2_440_588
	// maxDecimalDigits is the precision of the widest decimals in use, which have 32 bytes.
	maxDecimalDigits, maxDecimalBytes = 76, 32
	uuidBytes                         = 16
)

// Cursor reads one column of a row group.
type Cursor struct {
	logical format.LogicalTypeValue // This is nil if the column has no logical type.
	pages   parquet.Pages
	page    parquet.Page
	values  parquet.ValueReader
	buffer  [batchValues]parquet.Value
	unread  []parquet.Value
}

// Cursor checks the pages of a column in a row group, and returns a cursor at the first row.
func (f *File) Cursor(group, column int) (*Cursor, error) {
	leaf := f.leaves[column]
	if err := f.checkPages(leaf, &f.file.Metadata().RowGroups[group].Columns[leaf.Index()].MetaData); err != nil {
		return nil, err
	}
	c := &Cursor{pages: f.file.RowGroups()[group].ColumnChunks()[leaf.Index()].Pages()}
	if logical := leaf.Type().LogicalType(); logical != nil {
		c.logical = logical.Value
	}
	return c, nil
}

// Close frees the cursor's page.
func (c *Cursor) Close() {
	parquet.Release(c.page)
	c.pages.Close()
}

// fill makes sure that there is an unread value, or returns io.EOF.
func (c *Cursor) fill() (err error) {
	for len(c.unread) == 0 {
		if c.values == nil {
			parquet.Release(c.page)
			c.page, err = c.pages.ReadPage()
			if err != nil {
				c.page = nil
				return err
			}
			c.values = c.page.Values()
		}
		n, err := c.values.ReadValues(c.buffer[:])
		c.unread = c.buffer[:n]
		switch {
		case errors.Is(err, io.EOF):
			c.values = nil
		case err != nil:
			return err
		case n == 0:
			return io.ErrNoProgress
		}
	}
	return nil
}

// NextRow calls use with each value of the next row that is not null. A value is valid only
// during the call. After the last row it returns io.EOF.
func (c *Cursor) NextRow(use func(parquet.Value) error) error {
	for first := true; ; first = false {
		err := c.fill()
		if !first && (errors.Is(err, io.EOF) || err == nil && c.unread[0].RepetitionLevel() == 0) {
			return nil
		}
		if err == nil && !c.unread[0].IsNull() {
			err = use(c.unread[0])
		}
		if err != nil {
			return err
		}
		c.unread = c.unread[1:]
	}
}

// Time returns the time of a date or a timestamp, and zero for any other value. A date, and a
// timestamp that is not adjusted to UTC, is in the given zone.
func (c *Cursor) Time(v parquet.Value, zone *time.Location) time.Time {
	if v.Kind() == parquet.Int96 {
		parts := v.Int96()
		return time.Date(1970, 1, 1+int(parts[2])-unixEpochJulianDay, 0, 0, 0, 0, time.UTC).Add(time.Duration(parts[1])<<32 | time.Duration(parts[0]))
	}
	switch logical := c.logical.(type) {
	case *format.DateType:
		return time.Date(1970, 1, 1+int(v.Int32()), 0, 0, 0, 0, zone)
	case *format.TimestampType:
		t := time.Unix(0, v.Int64())
		switch logical.Unit.Value.(type) {
		case *format.MilliSeconds:
			t = time.UnixMilli(v.Int64())
		case *format.MicroSeconds:
			t = time.UnixMicro(v.Int64())
		}
		t = t.UTC()
		if logical.IsAdjustedToUTC {
			return t
		}
		return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), zone)
	}
	return time.Time{}
}

// AppendText appends a value as a person would write it. NaN, which stands for a missing number, gives nothing.
func (c *Cursor) AppendText(dst []byte, v parquet.Value) []byte {
	isBytes := v.Kind() == parquet.ByteArray || v.Kind() == parquet.FixedLenByteArray
	switch logical := c.logical.(type) {
	case *format.DateType:
		return c.Time(v, time.UTC).AppendFormat(dst, time.DateOnly)
	case *format.TimestampType:
		return c.Time(v, time.UTC).AppendFormat(dst, time.RFC3339Nano)
	case *format.UUIDType:
		if b := v.ByteArray(); len(b) == uuidBytes {
			return fmt.Appendf(dst, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	case *format.DecimalType:
		if logical.Scale >= 0 && logical.Scale <= maxDecimalDigits && (!isBytes || len(v.ByteArray()) <= maxDecimalBytes) {
			return appendDecimal(dst, v, int(logical.Scale))
		}
	case *format.IntType:
		if !logical.IsSigned && v.Kind() == parquet.Int32 {
			return strconv.AppendUint(dst, uint64(v.Uint32()), 10)
		} else if !logical.IsSigned {
			return strconv.AppendUint(dst, v.Uint64(), 10)
		}
	}
	switch kind := v.Kind(); {
	case isBytes:
		return append(dst, v.ByteArray()...)
	case kind == parquet.Int96:
		return c.Time(v, time.UTC).AppendFormat(dst, time.RFC3339Nano)
	case kind == parquet.Double && math.IsNaN(v.Double()), kind == parquet.Float && math.IsNaN(float64(v.Float())):
		return dst
	case kind == parquet.Double:
		return strconv.AppendFloat(dst, v.Double(), 'f', -1, 64)
	case kind == parquet.Float:
		return strconv.AppendFloat(dst, float64(v.Float()), 'f', -1, 32)
	}
	return append(dst, v.String()...)
}

// appendDecimal appends a decimal, whose digits are an integer or big-endian bytes in two's complement.
func appendDecimal(dst []byte, v parquet.Value, scale int) []byte {
	digits := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		digits.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		digits.SetInt64(v.Int64())
	default:
		b := v.ByteArray()
		digits.SetBytes(b)
		if len(b) > 0 && int8(b[0]) < 0 {
			digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
	}
	unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return append(dst, new(big.Rat).SetFrac(digits, unit).FloatString(scale)...)
}
