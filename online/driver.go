package online

import (
	"context"
	"sync"
)

// Until there is a model, [Driver.Add] merges after every mergeEvery documents or so. Shorter deltas let
// online EM improve its topics more often, and cost more merges. About so many of the last documents then count as recent.
// The topics move fastest at first, so a delta is also kept to mergeShare of the documents that online EM has
// seen. It is a multiple of mergeUnit documents.
const mergeEvery, mergeShare, mergeUnit = 6144, 0.2, 1024

// Driver keeps an [Engine] up to date with a stream. Give it documents with
// Add, and ask it for the topics with Update, both from one goroutine.
//
// A program that must keep reading during an update uses two goroutines
// instead. One calls Fold, Paused and Cut. It passes each delta to the other,
// which calls Merge and Solve, and may use the engine between those calls.
type Driver struct {
	engine *Engine

	mu     sync.Mutex // guards the rest
	folder *Folder
	resume chan struct{} // closed when a pause ends; nil if nobody waits for that
}

// NewDriver returns a driver that goes on from the engine's present state.
func NewDriver(e *Engine) *Driver { return &Driver{engine: e, folder: e.NewFolder()} }

// Engine returns the engine, which holds the documents up to the last update or merge.
func (d *Driver) Engine() *Engine { return d.engine }

// Add takes documents, and keeps no reference to them. Thousands at a time go
// fastest. Early in a stream it also computes the first whitening basis and
// rough topics, so that a single Update at the end can draw on every document.
func (d *Driver) Add(ctx context.Context, docs []Document) error {
	if len(docs) == 0 {
		return nil
	}
	for len(docs) > 0 {
		if err := d.mergeIfDue(ctx); err != nil {
			return err
		}
		n := len(docs)
		if size := d.deltaSize(); size < mergeEvery {
			n = min(n, size)
		}
		d.Fold(docs[:n])
		docs = docs[n:]
	}
	return ctx.Err()
}

// mergeIfDue is the work on the engine that Add does between two folds.
func (d *Driver) mergeIfDue(ctx context.Context) error {
	e, needsBasis := d.engine, d.folder.Waiting()
	isFull := e.Model() == nil && e.Rebases() > 0 && d.folder.delta.Documents() >= d.deltaSize()
	if !needsBasis && !isFull {
		return nil
	}
	if err := d.Merge(d.Cut()); err != nil {
		return err
	}
	// Both steps may fail without harm: later documents may hold a basis, and Update reports it if none do.
	if needsBasis {
		_ = e.Adapt(ctx)
	}
	_ = e.Draft(ctx)
	d.follow()
	return nil
}

// deltaSize returns how many documents Add folds between two merges.
func (d *Driver) deltaSize() int {
	e := d.engine
	if e.Model() != nil || e.stats == nil {
		return mergeEvery
	}
	return min(mergeEvery, mergeUnit*max(1, int(mergeShare*e.stats.Documents()/mergeUnit)))
}

// Update returns the topics of all the documents so far. If it fails, no
// document is lost, and the engine keeps its last model.
func (d *Driver) Update(ctx context.Context) (*Model, error) {
	if err := d.Merge(d.Cut()); err != nil {
		return nil, err
	}
	return d.Solve(ctx)
}

// Fold is Add without any work on the engine, so it may run during Merge and Solve.
func (d *Driver) Fold(docs []Document) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.folder.Fold(docs)
}

// Paused returns nil while folding may go on. Otherwise the stream needs a
// basis first: see [Folder.Waiting]. The caller should then ask for an update,
// and fold nothing until the channel is closed.
func (d *Driver) Paused() <-chan struct{} {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.resume == nil && d.folder.Waiting() {
		d.resume = make(chan struct{})
	}
	return d.resume
}

// Cut returns what has been folded since the last cut, for Merge. It copies
// nothing. This is the moment to note the stream's position, since a saved
// engine holds exactly the documents before a cut.
func (d *Driver) Cut() *Delta {
	d.mu.Lock()
	defer d.mu.Unlock()
	defer d.endPause()
	return d.folder.Cut()
}

// Merge adds a delta to the engine. Deltas must be merged in the order of their cuts.
func (d *Driver) Merge(delta *Delta) error { return d.engine.Merge(delta) }

// Solve returns the topics of all that has been merged. Folding switches to a
// new basis as soon as there is one, and to the new topics at the end.
func (d *Driver) Solve(ctx context.Context) (*Model, error) {
	if d.engine.solveIsDue() && d.engine.Documents() > 0 {
		if err := d.engine.Adapt(ctx); err != nil {
			return nil, err
		}
		d.follow()
	}
	model, err := d.engine.Solve(ctx)
	if err == nil {
		d.follow()
	}
	return model, err
}

func (d *Driver) follow() {
	basis := d.engine.Basis()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.folder.Follow(basis)
	d.endPause()
}

func (d *Driver) endPause() {
	if d.resume != nil && !d.folder.Waiting() {
		close(d.resume)
		d.resume = nil
	}
}
