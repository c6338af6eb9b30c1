package ingest

import (
	"bytes"
	"encoding/binary"

	"google.golang.org/protobuf/encoding/protowire"
)

const (
	sniffBytes = 512 // of a value are searched for signs that it is not text
	frameBytes = 5   // in a schema registry's prefix: a zero and a schema id
)

var signatures = []struct{ magic, name string }{
	{"\x1f\x8b", "gzip data"}, {"\x28\xb5\x2f\xfd", "zstd data"}, {"PK\x03\x04", "a zip archive, such as an Office file"},
	{"%PDF-", "a PDF"}, {"\x89PNG", "a PNG image"}, {"\xff\xd8\xff", "a JPEG image"}, {"PAR1\x15", "a Parquet file"},
	{"\xac\xed\x00\x05", "a serialised Java object"}, {"\xff\xfe", "UTF-16"}, {"\xfe\xff", "UTF-16"},
	{"\xfd7zXZ", "xz data"}, {"BZh91AY", "bzip2 data"}, {"\xd0\xcf\x11\xe0", "an old Office file"},
}

const unknownBinary = "binary data"

func binaryKind(value []byte) string {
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
	return unknownBinary
}

// unwrap returns the text or JSON in a value, without a schema registry's prefix.
func unwrap(value []byte) ([]byte, Reason) {
	if len(value) == 0 || value[0] == '{' && !hasControl(value[:min(len(value), 8)]) {
		return value, "" // the JSON reader refuses control bytes itself
	}
	if value[0] == 0 && len(value) > frameBytes && value[1] == 0 && binary.BigEndian.Uint32(value[1:]) > 0 {
		body := value[frameBytes:]
		switch {
		case looksLikeJSON(body) && !hasControl(body[:min(len(body), sniffBytes)]):
			return body, ""
		case body[0] == 0 && isProtobuf(body[1:]): // the zero picks the schema's first message
			return nil, Protobuf
		}
		return nil, Avro
	}
	switch {
	case bytes.HasPrefix(value, []byte("Obj\x01")), bytes.HasPrefix(value, []byte("\xc3\x01")):
		return nil, Avro
	case binaryKind(value) != unknownBinary:
		return nil, Binary
	}
	control := hasControl(value[:min(len(value), sniffBytes)])
	// A message whose first field is a string begins with a line feed, and may hold no other control byte.
	if (control || value[0] == '\n') && isProtobuf(value) {
		return nil, Protobuf
	}
	if control {
		return nil, Binary
	}
	return value, ""
}

// hasControl says whether b has bytes that text does not. Old text has a stray
// bell or backspace now and then, so one in a hundred is let through, if it is
// not zero and not among the first few bytes, where binary formats put a tag or a length.
func hasControl(b []byte) bool {
	n := controlBytes(b)
	return n > 0 && (n > 1+len(b)/100 || controlBytes(b[:min(len(b), 3)]) > 0 || bytes.IndexByte(b, 0) >= 0)
}

func controlBytes(b []byte) (n int) {
	for _, c := range b {
		if c < ' ' && (c < '\t' || c > '\r') && c != 0x1b {
			n++
		}
	}
	return n
}

// isProtobuf says whether b is, to its last byte, a run of Protobuf fields with low numbers.
func isProtobuf(b []byte) bool {
	for len(b) > 0 {
		number, kind, size := protowire.ConsumeTag(b)
		if size < 0 || number > 2000 || kind == protowire.StartGroupType {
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
