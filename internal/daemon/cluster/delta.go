package cluster

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// Claim says which records a delta holds.
type Claim struct {
	Basis  uint64           `json:"basis"` // how many bases there had been
	From   ingest.Positions `json:"from"`  // of the partitions that had one
	To     ingest.Positions `json:"to"`
	Counts ingest.Counts    `json:"counts"`
	Gaps   []ingest.Gap     `json:"gaps,omitempty"`
}

// Encode returns a line of JSON for the claim, and then the delta.
func (c Claim) Encode(d *online.Delta) ([]byte, error) {
	var b bytes.Buffer
	err := errors.Join(json.NewEncoder(&b).Encode(c), d.Save(&b))
	return b.Bytes(), err
}

// Decode returns the claim, and the bytes of its delta.
func Decode(data []byte) (c Claim, delta []byte, err error) {
	line, delta, _ := bytes.Cut(data, []byte("\n"))
	return c, delta, json.Unmarshal(line, &c)
}

// Check says why the delta cannot follow on a state. This one rule is what
// keeps a rebalance, or an instance that was paused, from counting a record twice.
func (c Claim) Check(s *snapshot.Snapshot) error {
	if now := s.Engine.Rebases(); c.Basis != now {
		return fmt.Errorf("it was folded in basis %d, and the basis is %d", c.Basis, now)
	}
	for _, to := range c.To {
		from, _ := c.From.Find(to.Partition)
		if recorded, _ := s.Positions.Find(to.Partition); recorded != from {
			return fmt.Errorf("it begins %s at offset %d, and the state is at %d", to.Partition, from.Next, recorded.Next)
		}
	}
	return nil
}
