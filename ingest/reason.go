package ingest

// Reason says why a record cannot be used. It is empty for one that can.
type Reason string

// The reasons.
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

// Counts tallies records by outcome. Consumed = Accepted + Rejected.
type Counts struct {
	Consumed uint64            `json:"consumed"`
	Accepted uint64            `json:"accepted"`
	Rejected uint64            `json:"rejected"`
	Reasons  map[Reason]uint64 `json:"reasons,omitempty"`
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
	sum := Counts{c.Consumed + d.Consumed, c.Accepted + d.Accepted, c.Rejected + d.Rejected, map[Reason]uint64{}}
	for _, reasons := range []map[Reason]uint64{c.Reasons, d.Reasons} {
		for r, n := range reasons {
			sum.Reasons[r] += n
		}
	}
	return sum
}
