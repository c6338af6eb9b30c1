package record

import (
	"bytes"
	"encoding/binary"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"
)

const (
	// sniffBytes is how much of a value is searched for control bytes. Searching
	// more would catch more binary data, and would slow every record of text.
	sniffBytes = 512
	// jsonSniffBytes replaces sniffBytes for a value that begins with a brace. It
	// can be small because the JSON decoder refuses control bytes itself.
	jsonSniffBytes = 8
	// tagBytes is the length of the start of a value, where binary formats put a
	// tag or a length. No control byte is tolerated there.
	tagBytes = 3
	// bytesPerStrayControl is the length of text for which one more control byte
	// is tolerated. A lower number accepts more damaged text, and more binary data.
	bytesPerStrayControl = 100
	// bytesPerCellControl is the same for a cell or a line of a file.
	bytesPerCellControl = 10
	// maxProtobufField is the highest field number that is taken for Protobuf. A
	// higher limit recognises more schemas, and mistakes more other data for them.
	maxProtobufField = 2000
)

const (
	// registryPrefixBytes is the length of a Confluent schema registry's prefix,
	// which is a zero byte and a schema id.
	registryPrefixBytes = 5
	// escape begins a terminal's colour code, so text may contain it.
	escape = 0x1b
)

// signatures holds the magic numbers with which common binary formats begin.
var signatures = []struct{ magic, name string }{
	{"\x1f\x8b", "gzip data"}, {"\x28\xb5\x2f\xfd", "zstd data"}, {"PK\x03\x04", "a zip archive, such as an Office file"},
	{"%PDF-", "a PDF"}, {"\x89PNG", "a PNG image"}, {"\xff\xd8\xff", "a JPEG image"}, {"PAR1\x15", "a Parquet file"},
	{"\xac\xed\x00\x05", "a serialised Java object"}, {"\xff\xfe", "UTF-16"}, {"\xfe\xff", "UTF-16"},
	{"\xfd7zXZ", "xz data"}, {"BZh91AY", "bzip2 data"}, {"\xd0\xcf\x11\xe0", "an old or encrypted Office file"},
}

// BinaryFormat names the binary format that a value begins like, for use in a
// message. It returns "" if it recognises none.
func BinaryFormat(value []byte) string {
	for _, s := range signatures {
		if len(value) >= len(s.magic) && string(value[:len(s.magic)]) == s.magic {
			return s.name
		}
	}
	// MessagePack and CBOR maps begin with a byte that cannot begin UTF-8, and then a short string.
	if len(value) > 2 && value[0]&0xf0 == 0x80 && value[1]&0xe0 == 0xa0 {
		return "MessagePack"
	}
	if len(value) > 2 && value[0]&0xf0 == 0xa0 && value[1]&0xf0 == 0x60 && int(value[1]&0x0f)+2 < len(value) && value[2+value[1]&0x0f]&0xe0 == 0x60 {
		return "CBOR"
	}
	return ""
}

// unwrap returns the text or JSON in a value, without any schema registry's
// prefix. If the value is binary data, it returns the reason to reject it.
func unwrap(value []byte) ([]byte, Reason) {
	if len(value) == 0 || value[0] == '{' && !hasControl(value[:min(len(value), jsonSniffBytes)]) {
		return value, ""
	}
	if value[0] == 0 && len(value) > registryPrefixBytes && value[1] == 0 && binary.BigEndian.Uint32(value[1:]) > 0 {
		body := value[registryPrefixBytes:]
		switch {
		case looksLikeJSON(body) && !hasControl(body[:min(len(body), sniffBytes)]):
			return body, ""
		case body[0] == 0 && isProtobuf(body[1:]): // The zero selects the schema's first message type.
			return nil, Protobuf
		}
		return nil, Avro
	}
	switch {
	case bytes.HasPrefix(value, []byte("Obj\x01")), bytes.HasPrefix(value, []byte("\xc3\x01")):
		return nil, Avro
	case BinaryFormat(value) != "":
		return nil, Binary
	}
	control := hasControl(value[:min(len(value), sniffBytes)])
	// A Protobuf message whose first field is a string begins with a line feed, and may hold no other control byte.
	if (control || value[0] == '\n') && isProtobuf(value) {
		return nil, Protobuf
	}
	if control {
		return nil, Binary
	}
	return value, ""
}

// hasControl reports whether b has too many control bytes to be text. Old text
// has a stray bell or backspace now and then, so a few are tolerated, unless one
// is zero or is among the first tagBytes.
func hasControl(b []byte) bool {
	n := ControlBytes(b)
	return n > 0 && (n > 1+len(b)/bytesPerStrayControl || ControlBytes(b[:min(len(b), tagBytes)]) > 0 || bytes.IndexByte(b, 0) >= 0)
}

// isMostlyText is a laxer test than hasControl, for a cell or a line of a file. Those are known
// to be meant as text, which a Kafka value is not.
func isMostlyText(value []byte) bool {
	return utf8.Valid(value) && BinaryFormat(value) == "" && ControlBytes(value) <= 1+len(value)/bytesPerCellControl
}

// ControlBytes counts the ASCII control bytes in b, other than white space and escape.
func ControlBytes(b []byte) (n int) {
	for _, c := range b {
		if c < ' ' && (c < '\t' || c > '\r') && c != escape {
			n++
		}
	}
	return n
}

// isProtobuf reports whether all of b is a sequence of Protobuf fields with low numbers.
func isProtobuf(b []byte) bool {
	for len(b) > 0 {
		number, kind, size := protowire.ConsumeTag(b)
		if size < 0 || number > maxProtobufField || kind == protowire.StartGroupType {
			return false
		}
		more := protowire.ConsumeFieldValue(number, kind, b[size:])
		if more < 0 {
			return false
		}
		b = b[size+more:]
	}
	return true
}
