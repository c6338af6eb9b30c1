package ingest

import "github.com/streamd/streamd/ingest/internal/record"

// Reason says why a record cannot be used. It is empty for one that can.
type Reason string

// These are the reasons, each with its value. docs/input.md describes them.
const (
	Tombstone Reason = Reason(record.Tombstone) // "tombstone"
	Empty     Reason = Reason(record.Empty)     // "empty"
	TooShort  Reason = Reason(record.TooShort)  // "too_short"
	TooLarge  Reason = Reason(record.TooLarge)  // "too_large"
	TooDeep   Reason = Reason(record.TooDeep)   // "too_deep"
	BadJSON   Reason = Reason(record.BadJSON)   // "bad_json"
	NoText    Reason = Reason(record.NoText)    // "no_text"
	BadTokens Reason = Reason(record.BadTokens) // "bad_tokens"
	BadCounts Reason = Reason(record.BadCounts) // "bad_counts"
	BadRow    Reason = Reason(record.BadRow)    // "bad_row"
	Avro      Reason = Reason(record.Avro)      // "avro"
	Protobuf  Reason = Reason(record.Protobuf)  // "protobuf"
	Binary    Reason = Reason(record.Binary)    // "binary"

	UnknownSchema Reason = Reason(record.UnknownSchema) // "unknown_schema"
	BadSchema     Reason = Reason(record.BadSchema)     // "bad_schema"
	BadAvro       Reason = Reason(record.BadAvro)       // "bad_avro"
	BadProtobuf   Reason = Reason(record.BadProtobuf)   // "bad_protobuf"
)

// Counts tallies records by outcome. Consumed = Accepted + Rejected.
type Counts struct {
	Consumed uint64            `json:"consumed"`
	Accepted uint64            `json:"accepted"`
	Rejected uint64            `json:"rejected"`
	Reasons  map[Reason]uint64 `json:"reasons,omitempty"`
	// UnreadableTimes counts the accepted records whose time field was missing or could not be read.
	UnreadableTimes uint64 `json:"unreadable_times,omitempty"`
}

// Count tallies one record.
func (c *Counts) Count(r Reason) {
	c.Consumed++
	if r == "" {
		c.Accepted++
		return
	}
	if c.Reasons == nil {
		c.Reasons = map[Reason]uint64{}
	}
	c.Rejected++
	c.Reasons[r]++
}

// Plus returns the sum of two tallies, and shares no memory with them.
func (c Counts) Plus(d Counts) Counts {
	sum := Counts{c.Consumed + d.Consumed, c.Accepted + d.Accepted, c.Rejected + d.Rejected, map[Reason]uint64{}, c.UnreadableTimes + d.UnreadableTimes}
	for _, reasons := range []map[Reason]uint64{c.Reasons, d.Reasons} {
		for r, n := range reasons {
			sum.Reasons[r] += n
		}
	}
	return sum
}
