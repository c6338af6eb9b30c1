package codec

import (
	"fmt"
	"io"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/moments"
	"github.com/streamd/streamd/online/internal/refine"
)

// Delta is what was gathered from the documents between two cuts.
type Delta struct {
	Segment *corpus.Segment
	Sums    *moments.Sums  // nil before the first document, and while there is no basis
	Stats   *refine.Stats  // nil without Sums, and while there are no topics for online EM
	Unit    corpus.Instant // at which a document weighs one in Sums and Stats
}

// Write writes d without its basis, which the reader must have.
func (d *Delta) Write(dst io.Writer) error {
	w := wire.NewWriter(dst)
	w.Int(version)
	d.Segment.Encode(w)
	d.Unit.Encode(w)
	if w.Bool(d.Sums != nil) {
		w.Uint(d.Sums.Basis().Documents())
		d.Sums.Encode(w)
		d.Stats.Encode(w)
	}
	return w.Flush()
}

// ReadDelta reads a delta of a stream that was folded in the given basis, which is nil if there is none yet.
func ReadDelta(data []byte, s *corpus.Stream, b *moments.Basis) (Delta, error) {
	var d Delta
	r := wire.NewReader(data)
	r.Check(r.Uint() == version, "it is of an unknown version")
	d.Segment, d.Unit = s.DecodeSegment(r), corpus.DecodeInstant(r)
	if r.Bool() && r.Check(b != nil && r.Uint() == b.Documents(), "it was folded in another basis") {
		d.Sums, d.Stats = decodeSums(r, b, version)
	}
	if err := r.Close(); err != nil {
		return Delta{}, fmt.Errorf("delta %w", err)
	}
	return d, nil
}
