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

// Claim describes the records that a delta holds. The leader checks it against the state.
type Claim struct {
	Basis  uint64           `json:"basis"` // the engine's count of rebases when they were folded
	From   ingest.Positions `json:"from"`  // where they begin, for the partitions that had a position
	To     ingest.Positions `json:"to"`    // where they end, for the partitions that moved
	Counts ingest.Counts    `json:"counts"`
	Gaps   []ingest.Gap     `json:"gaps,omitempty"`

	// WantsSnapshots comes without a delta. The instance cannot replay the leader's journal, and asks for whole snapshots.
	WantsSnapshots bool `json:"wants_snapshots,omitempty"`
}

// encodeDelta returns the claim as a line of JSON, followed by the delta.
func encodeDelta(c Claim, d *online.Delta) ([]byte, error) {
	var b bytes.Buffer
	err := errors.Join(json.NewEncoder(&b).Encode(c), d.Save(&b))
	return b.Bytes(), err
}

// decodeDelta splits the result of encodeDelta into the claim and the bytes of the delta.
func decodeDelta(data []byte) (c Claim, delta []byte, err error) {
	line, delta, _ := bytes.Cut(data, []byte("\n"))
	return c, delta, json.Unmarshal(line, &c)
}

// check returns an error unless the delta is in the state's whitening basis and
// begins at its positions. This rule alone keeps a rebalance, or an instance
// that was paused, from counting a record twice.
func (c Claim) check(s *snapshot.Snapshot) error {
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
