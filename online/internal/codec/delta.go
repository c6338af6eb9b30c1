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
	// Unfolded is all the documents of a small delta that has been read. It has no sums, so its reader must fold them.
	Unfolded corpus.Docs
}

// Write writes d without its basis, which the reader must have. A small delta is written
// as its documents alone. Journals hold that form, so every later version must read it.
func (d *Delta) Write(dst io.Writer) error {
	w := wire.NewWriter(dst)
	w.Int(version)
	if w.Bool(d.Segment.Documents() <= corpus.SmallSegment) {
		d.Segment.EncodeSmall(w)
		return w.Flush()
	}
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
	if r.Bool() {
		d.Segment, d.Unfolded = s.DecodeSmallSegment(r)
	} else {
		d.Segment, d.Unit = s.DecodeSegment(r), corpus.DecodeInstant(r)
		if r.Bool() && r.Check(b != nil && r.Uint() == b.Documents(), "it was folded in another basis") {
			d.Sums, d.Stats = decodeSums(r, b, version)
		}
	}
	if err := r.Close(); err != nil {
		return Delta{}, fmt.Errorf("delta %w", err)
	}
	return d, nil
}
