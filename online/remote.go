package online

import (
	"fmt"
	"io"

	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/moments"
	"github.com/streamd/streamd/online/internal/refine"
)

// SmallDelta is the most documents, 1,000, that [Delta.Save] writes without their sums.
// A higher limit would save bytes on faster streams, and have more documents folded twice.
const SmallDelta = corpus.SmallSegment

// Several folders can feed one engine, each from a copy of it. Their deltas
// travel as bytes, and each numbers its documents by itself.

// FollowRemote is Follow for a later copy of the engine that still has the
// folder's basis. The folder gets its topics, and leaves out what its sample would not take.
func (f *Folder) FollowRemote(e *Engine) {
	f.basis.topics = e.onlineTopics()
	f.delta.parts.Segment.FollowRemote(e.stream.Horizon())
}

// Save writes d for [Engine.Adopt]. A delta of up to [SmallDelta] documents is written as
// their words, abridged as in the sample, which Adopt folds again in whatever basis the engine has.
// The form of a larger delta is not kept from one version to the next.
func (d *Delta) Save(dst io.Writer) error {
	if sums := d.parts.Sums; sums != nil {
		if sums.Basis().Exact() {
			return errExact
		}
		if d.Documents() > SmallDelta {
			sums.Correct() // here, so that the engine need not do it for every folder
		}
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

// fold gives a small delta its sums and online EM statistics. The stream must have merged its segment.
func (e *Engine) fold(d *codec.Delta) {
	var observer moments.Observer
	if topics := e.onlineTopics(); topics != nil {
		em := refine.NewOnlineEM(e.options.workers())
		d.Stats, observer = em.Begin(topics, nil), em
	}
	d.Sums, d.Unit = moments.NewSums(e.moments.Basis()), e.stream.Now()
	e.moments.Accumulator().Fold(d.Sums, d.Unfolded.Texts(), e.stream.FoldingWeights(d.Unfolded), observer)
}
