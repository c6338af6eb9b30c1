package registry

import "encoding/binary"

// prefixBytes is the length of the prefix of Confluent's wire format: a zero byte, and a schema's id.
const prefixBytes = 5

// ID is the number of a schema in its registry. It is positive.
type ID int32

// Unframe splits a value of Confluent's wire format. The id is zero if the value is not one.
func Unframe(value []byte) (id ID, payload []byte) {
	if len(value) < prefixBytes || value[0] != 0 {
		return 0, nil
	}
	return max(0, ID(binary.BigEndian.Uint32(value[1:]))), value[prefixBytes:]
}
