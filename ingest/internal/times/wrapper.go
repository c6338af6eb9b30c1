package times

import (
	"bytes"
	"time"
)

// unwrap returns the time inside the notation of MongoDB, .NET or a Protobuf
// Timestamp, and its unit if it is a number. It returns any other value as it is.
func unwrap(value []byte) ([]byte, time.Duration) {
	switch value[0] {
	case '{':
		return unwrapObject(value)
	case '/':
		if inner, ok := between(value, "/Date(", ")/"); ok {
			// An offset may follow, but the milliseconds are in UTC whatever it is.
			if at := bytes.LastIndexAny(inner, "+-"); at > 0 {
				inner = inner[:at]
			}
			return inner, time.Millisecond
		}
	case 'I':
		if inner, ok := between(value, `ISODate("`, `")`); ok {
			return inner, 0
		}
	}
	return value, 0
}

// unwrapObject reads {"$date": …}, {"$numberLong": …} and the whole seconds of {"seconds": …, "nanos": …}.
func unwrapObject(object []byte) ([]byte, time.Duration) {
	const punctuation = "{}\" \t\r\n"
	var unit time.Duration
	for rest := object; ; {
		name, inner, _ := bytes.Cut(rest, []byte(":"))
		switch string(bytes.Trim(name, punctuation)) {
		case "$date":
			unit = time.Millisecond
		case "$numberLong":
		case "seconds", "_seconds":
			inner, _, _ = bytes.Cut(inner, []byte(","))
			unit = time.Second
		default:
			return object, 0
		}
		rest = bytes.TrimSpace(inner)
		if bytes.HasPrefix(rest, []byte("{")) {
			continue
		}
		rest = bytes.Trim(rest, punctuation)
		if _, isNumber := scanNumber(rest); !isNumber {
			unit = 0
		}
		return rest, unit
	}
}

func between(value []byte, prefix, suffix string) ([]byte, bool) {
	value, opened := bytes.CutPrefix(value, []byte(prefix))
	value, closed := bytes.CutSuffix(value, []byte(suffix))
	return value, opened && closed
}
