package online

import (
	"fmt"
	"io"

	"github.com/streamd/streamd/online/internal/codec"
)

// Several folders can feed one engine, each from a copy of it. Their deltas
// travel as bytes, and each numbers its documents by itself.

// FollowRemote is Follow for a later copy of the engine that still has the
// folder's basis. The folder gets its topics, and leaves out what its sample would not take.
func (f *Folder) FollowRemote(e *Engine) {
	f.basis.topics = e.stats.Topics(e.options.workers())
	f.delta.parts.Segment.FollowRemote(e.stream.Horizon())
}

// Save writes d for [Engine.Adopt]. The form is not kept from one version to the next.
func (d *Delta) Save(dst io.Writer) error {
	if sums := d.parts.Sums; sums != nil {
		if sums.Basis().Exact() {
			return errExact
		}
		sums.Correct() // here, so that the engine need not do it for every folder
	}
	return d.parts.Write(dst)
}

// Adopt merges a delta that was saved elsewhere, folded in the engine's present
// basis. The caller sees to it that none comes twice. If it fails, nothing is merged.
func (e *Engine) Adopt(data []byte) error {
	parts, err := codec.ReadDelta(data, e.stream, e.moments.Basis())
	if err != nil {
		return fmt.Errorf("online: %w", err)
	}
	parts.Unit = e.stream.Align(parts.Segment, parts.Unit)
	return e.Merge(&Delta{parts})
}
