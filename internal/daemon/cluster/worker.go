package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/health"
)

// worker folds this instance's partitions, and submits a delta each interval.
// It has at most one delta pending.
type worker struct {
	store     *Store
	replica   *replica
	source    Source
	assigned  func() []ingest.Partition
	submitted func(bytes int)

	interval, poll time.Duration
	health         *health.Tracker
}

// attempt is one unbroken read: of one set of partitions, in one whitening
// basis, from the positions that the state had recorded.
type attempt struct {
	consumer   Consumer
	partitions []ingest.Partition
	basis      uint64           // the engine's count of rebases
	from       ingest.Positions // where the next delta begins
	pending    string           // the name of the delta that the leader has yet to merge or drop
	lastCut    time.Time
}

// work folds until the leader could no longer accept the result. The next call
// reads again from the recorded positions.
func (w *worker) work(ctx context.Context) error {
	if err := w.replica.refresh(ctx); err != nil {
		return err
	}
	if !w.replica.usable() {
		return errors.Join(fmt.Errorf("waiting for a whole snapshot: %w", w.replica.flaw), w.replica.askForSnapshots(ctx))
	}
	reading, stop := context.WithCancel(ctx)
	a := w.start(reading)
	defer func() {
		stop()
		<-a.consumer.Done()
	}()
	for {
		select {
		case <-a.consumer.Done():
			if err := a.consumer.Err(); err != nil {
				return fatalError{err}
			}
			return nil
		case <-time.After(w.poll):
		}
		if ok, err := w.catchUp(ctx, a); !ok || err != nil {
			return err
		}
		w.health.Report(workerTask, nil)
		if a.pending == "" && (a.consumer.Urgent() || time.Since(a.lastCut) >= w.interval) {
			if err := w.submit(ctx, a); err != nil {
				return err
			}
		}
	}
}

// start begins to read the assigned partitions from the replica's positions.
func (w *worker) start(ctx context.Context) *attempt {
	state := w.replica.state
	a := &attempt{partitions: w.assigned(), basis: state.Engine.Rebases(), from: slices.Clone(state.Positions), lastCut: time.Now()}
	folder := state.Engine.NewFolder()
	folder.FollowRemote(state.Engine)
	folder.Cut() // A delta takes its sampling threshold when it begins, so begin one with the threshold just set.
	a.consumer = w.source.Consume(ctx, folder, a.partitions, state.Positions)
	return a
}

// catchUp loads the committed state, and reports whether the attempt can go on.
// It cannot if the replica is flawed, if the basis or the assignment has changed, or if no delta
// is pending and the recorded positions are not where the next delta begins.
func (w *worker) catchUp(ctx context.Context, a *attempt) (bool, error) {
	// The leader removes a delta after it commits. Checking in the opposite
	// order ensures that the state loaded below shows what became of a removed delta.
	if a.pending != "" {
		pending, err := w.store.isPending(ctx, a.pending)
		if err != nil {
			return false, err
		}
		if !pending {
			a.pending = ""
		}
	}
	before := w.replica.pointer.Revision
	if err := w.replica.refresh(ctx); err != nil {
		return false, err
	}
	state := w.replica.state
	if !w.replica.usable() || state.Engine.Rebases() != a.basis || !slices.Equal(w.assigned(), a.partitions) {
		return false, nil
	}
	if w.replica.pointer.Revision != before {
		a.consumer.Follow(state.Engine)
	}
	if a.pending != "" {
		return true, nil
	}
	for _, p := range a.partitions {
		from, _ := a.from.Find(p)
		if recorded, _ := state.Positions.Find(p); recorded != from {
			return false, nil
		}
	}
	a.from = slices.Clone(state.Positions)
	return true, nil
}

// submit cuts a delta and stores it for the leader, unless no partition has moved.
func (w *worker) submit(ctx context.Context, a *attempt) error {
	delta, claim := a.consumer.Cut()
	a.lastCut = time.Now()
	if len(claim.To) == 0 {
		return nil
	}
	claim.Basis = a.basis
	for _, to := range claim.To {
		if from, ok := a.from.Find(to.Partition); ok {
			claim.From.Set(from)
		}
	}
	data, err := encodeDelta(claim, delta)
	if err != nil {
		return err
	}
	a.from.Set(claim.To...)
	a.pending, err = w.store.submit(ctx, data)
	w.submitted(len(data))
	return err
}
