package online

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/streamd/streamd/internal/base/wire"
)

// Several folders can feed one engine, each from a copy of it. Their deltas
// travel as bytes, and each numbers and ages its documents by its own clock.

// floorSlack lowers the floor under a remote folder's sample, in half-lives, since its clock is not the engine's.
const floorSlack = 2

// FollowRemote is Follow for a later copy of the engine that still has the
// folder's basis. The folder gets its topics, and leaves out what its sample would not take.
func (f *Folder) FollowRemote(e *Engine) {
	f.basis.guide = e.guide()
	f.basis.floor = max(0, e.sample.floor-e.clock.age+f.delta.clock.age-floorSlack)
}

// Save writes d for [Engine.Adopt]. The form is not kept from one version to the next.
func (d *Delta) Save(dst io.Writer) error {
	w := wire.NewWriter(dst)
	w.Int(stateVersion)
	w.Uint(d.start)
	w.Float64s(d.startAge, d.unit, d.inherited)
	saveClock(w, d.clock)
	for _, s := range []*sample{&d.sample, &d.recent} {
		s.trim()
		saveSample(w, s)
	}
	if w.Bool(d.sums != nil) {
		if d.sums.frame.exact {
			return errExact
		}
		w.Uint(d.sums.frame.seen)
		d.sums.settle(0) // which the engine would otherwise do for every folder
		saveSums(w, d.sums)
	}
	return w.Flush()
}

// Adopt merges a delta that was saved elsewhere, folded in the engine's present
// basis. The caller sees to it that none comes twice. If it fails, nothing is merged.
func (e *Engine) Adopt(data []byte) error {
	r := wire.NewReader(data)
	r.Check(r.Uint() == stateVersion, "it is of an unknown version")
	d := &Delta{start: r.Uint(), startAge: r.Float64(), unit: r.Float64(), inherited: r.Float64(), clock: loadClock(r)}
	loadSample(r, &d.sample, d.clock)
	loadSample(r, &d.recent, d.clock)
	if f := e.frame(); r.Bool() && r.Check(f != nil && r.Uint() == f.seen, "it was folded in another basis") {
		d.sums = loadSums(r, f, stateVersion)
	}
	r.Check(d.start <= d.clock.seen && d.startAge <= d.clock.age, "it ends before it begins")
	if err := r.Close(); err != nil {
		return fmt.Errorf("online: delta %w", err)
	}
	if d.Documents() == 0 {
		return nil
	}
	d.moveTo(e.clock, e.options.HalfLife)

	// All deltas since the last solve are recent, and not only the last.
	older := e.recent[:max(0, len(e.recent)-len(e.adopted.docs))]
	e.adopted.size = recentDocuments
	e.adopted.merge(&d.recent)
	e.recent, d.recent = older, e.adopted
	d.recent.docs = slices.Clone(d.recent.docs)
	return e.Merge(d)
}

var errExact = errors.New("online: an exact tensor cannot be saved")

// moveTo renumbers and re-dates d as if it came straight after a clock.
func (d *Delta) moveTo(c clock, h HalfLife) {
	elapsed := d.clock.age - d.startAge
	if h.Time > 0 {
		// Other folders have lived through the same time, so only what lies beyond theirs counts.
		ahead := (float64(d.clock.latest) - float64(c.latest)) / (h.Time.Seconds() * 1000)
		if elapsed = min(elapsed, max(0, ahead)); ahead < 0 && ahead > -farBehind {
			d.clock.latest = c.latest
		}
	}
	shift, step := c.age+elapsed-d.clock.age, c.seen-d.start
	d.start, d.clock.seen, d.clock.age, d.unit = c.seen, d.clock.seen+step, c.age+elapsed, d.unit+shift
	if d.sample.floor > d.inherited {
		d.sample.floor += shift
	} else {
		d.sample.floor = 0
	}
	for i, doc := range d.sample.docs {
		d.sample.docs[i] = kept{doc.passage, doc.number + step, math.Min(doc.born+shift, d.clock.age), doc.key + shift}
	}
	for i := range d.recent.docs {
		d.recent.docs[i].number += step
	}
}
