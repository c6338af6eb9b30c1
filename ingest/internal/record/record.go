package record

import (
	"bytes"
	"time"
)

// MaxBytes is the size of the largest value that is read. A higher limit would
// admit longer documents, and let a single record take more memory.
const MaxBytes = 16 << 20

// KeptBytes is how much a source keeps of a value that is larger than MaxBytes.
// It is enough for a person to recognise the record, and costs little memory.
const KeptBytes = 512

// Record is a value, with what its source knows about it.
type Record struct {
	Value  []byte    // Value is nil for a Kafka tombstone.
	Time   time.Time // Time is zero if the source has none.
	ID     []byte    // ID is set if the source has read the id field.
	Plain  bool      // Plain marks a value that is text even if it looks like JSON.
	Defect Reason    // Defect is set if the source could not read the value.

	TimeOutcome TimeOutcome // TimeOutcome is set if the source has read the time field.
}

// Portable returns a copy of the value that gives the same document without
// the Plain mark. Text that looks like JSON or binary data is quoted as a JSON
// string. A record with a defect gives an empty value.
func (r Record) Portable() []byte {
	if r.Defect != "" {
		return []byte{}
	}
	trimmed := bytes.TrimSpace(r.Value)
	_, refused := unwrap(r.Value)
	if r.Plain && (len(trimmed) > 0 && looksLikeJSON(trimmed) || refused != "" && isMostlyText(r.Value)) {
		return Quote(r.Value)
	}
	return append([]byte{}, r.Value...)
}

// Reason says why a record cannot be used. It is empty for one that can.
type Reason string

// These are the reasons. [Parser.Explain] has a sentence for each.
const (
	Tombstone Reason = "tombstone"
	Empty     Reason = "empty"
	TooShort  Reason = "too_short"
	TooLarge  Reason = "too_large"
	TooDeep   Reason = "too_deep"
	BadJSON   Reason = "bad_json"
	NoText    Reason = "no_text"
	BadTokens Reason = "bad_tokens"
	BadCounts Reason = "bad_counts"
	BadRow    Reason = "bad_row"
	Avro      Reason = "avro"
	Protobuf  Reason = "protobuf"
	Binary    Reason = "binary"
)

// These are the reasons for a record that names a registry's schema. Package ingest explains them.
const (
	UnknownSchema Reason = "unknown_schema"
	BadSchema     Reason = "bad_schema"
	BadAvro       Reason = "bad_avro"
	BadProtobuf   Reason = "bad_protobuf"
)
