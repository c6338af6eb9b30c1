package schema

import "time"

const day = 24 * time.Hour

// These are the layouts of times. One without a zone is then read in the parser's time zone.
const (
	instant   = time.RFC3339Nano
	localTime = "2006-01-02T15:04:05.999999999"
	timeOfDay = "15:04:05.999999999"
)

// timeType says what an integer counts since 1970, or since midnight, and how it is written.
type timeType struct {
	unit   time.Duration
	layout string
}

// timeTypes holds Avro's logical types, and the names that Kafka Connect and Debezium give to theirs.
var timeTypes = map[string]*timeType{
	"date":                   {day, time.DateOnly},
	"time-millis":            {time.Millisecond, timeOfDay},
	"time-micros":            {time.Microsecond, timeOfDay},
	"timestamp-millis":       {time.Millisecond, instant},
	"timestamp-micros":       {time.Microsecond, instant},
	"timestamp-nanos":        {time.Nanosecond, instant},
	"local-timestamp-millis": {time.Millisecond, localTime},
	"local-timestamp-micros": {time.Microsecond, localTime},
	"local-timestamp-nanos":  {time.Nanosecond, localTime},

	"org.apache.kafka.connect.data.Date":      {day, time.DateOnly},
	"org.apache.kafka.connect.data.Time":      {time.Millisecond, timeOfDay},
	"org.apache.kafka.connect.data.Timestamp": {time.Millisecond, instant},

	"io.debezium.time.Date":           {day, time.DateOnly},
	"io.debezium.time.Time":           {time.Millisecond, timeOfDay},
	"io.debezium.time.MicroTime":      {time.Microsecond, timeOfDay},
	"io.debezium.time.NanoTime":       {time.Nanosecond, timeOfDay},
	"io.debezium.time.Timestamp":      {time.Millisecond, localTime},
	"io.debezium.time.MicroTimestamp": {time.Microsecond, localTime},
	"io.debezium.time.NanoTimestamp":  {time.Nanosecond, localTime},
}

// count writes an integer, or the time that it stands for if it has a time type.
func (d *Decoder) count(n int64, as *timeType) {
	switch {
	case as == nil:
		d.integer(n)
	case as.unit == day:
		d.time(time.Unix(n*int64(day/time.Second), 0), as.layout)
	default:
		perSecond := int64(time.Second / as.unit)
		d.time(time.Unix(n/perSecond, n%perSecond*int64(as.unit)), as.layout)
	}
}

func (d *Decoder) time(t time.Time, layout string) {
	d.raw(`"`)
	d.out = t.UTC().AppendFormat(d.out, layout)
	d.raw(`"`)
}
