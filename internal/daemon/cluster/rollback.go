package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/snapshot"
)

// lostAfter is how long an object of the committed state must stay missing or damaged before it is given up.
// A longer time tolerates a NATS replica that lags further, and stops the cluster for longer after a real loss.
const lostAfter = 30 * time.Second

// missingError means that an object of the state that a pointer names is missing or damaged.
type missingError struct {
	error
	pointer Pointer
}

func (m missingError) Unwrap() error { return m.error }

// rollback replaces a committed state that NATS has lost with the newest that it still has. Its offsets are
// earlier, so the workers read the difference again. Each task that reads the state has its own rollback,
// and needs no lease for it: the compare-and-swap lets only one succeed.
type rollback struct {
	log zerolog.Logger

	revision uint64    // of the pointer whose state is missing, or zero
	since    time.Time // when that was first seen
}

// around returns a step that calls another, and passes its result to check.
func (r *rollback) around(states stateStore, step func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error { return r.check(ctx, states, step(ctx)) }
}

// check takes the result of each try of a task, and rolls back once the same state has been missing
// for lostAfter. It returns an error whenever it gets one, so that the task is tried again.
func (r *rollback) check(ctx context.Context, states stateStore, result error) error {
	missing, ok := errors.AsType[missingError](result)
	lost := missing.pointer
	if !ok || lost.Revision != r.revision {
		r.revision, r.since = lost.Revision, time.Now()
	}
	if !ok || time.Since(r.since) < lostAfter {
		return result
	}
	state, source, err := states.loadEarlier(ctx, lost)
	if isMissing(err) {
		return fmt.Errorf("%w, and NATS has no earlier state: stop all instances, delete the buckets, and seed the cluster again", result)
	}
	if err != nil {
		return err
	}
	kept := state.Seq
	state.Seq = max(state.Seq, lost.Seq+1)
	state.Engine.ReserveIDs(lost.NextID)
	source.Revision = lost.Revision
	if _, _, err := states.commit(ctx, source, state); err != nil {
		return err
	}
	r.log.Error().Err(result).Uint64("lost_seq", lost.Seq).Uint64("kept_seq", kept).
		Msg("NATS has lost a part of the cluster's state; went back to an earlier one, and will read the later records again")
	return result
}

// loadEarlier returns the newest state that can be read, from that of p back to the snapshot before, and a pointer to it.
func (s stateStore) loadEarlier(ctx context.Context, p Pointer) (state *snapshot.Snapshot, source Pointer, err error) {
	for _, location := range []Location{p.Location, p.Previous} {
		if location.Object == "" {
			break
		}
		source = Pointer{Location: location, Settings: p.Settings}
		source.Records, err = s.store.soundRecords(ctx, location)
		if err == nil {
			state, _, err = s.load(ctx, source) // A flaw does no harm, since the state is saved whole under a new seq.
		}
		if !isMissing(err) {
			break
		}
	}
	return state, source, err
}

// soundRecords returns how many records of a journal come before the first that is missing or damaged.
func (s *Store) soundRecords(ctx context.Context, l Location) (int, error) {
	for i := range l.Records {
		if _, err := s.Get(ctx, l.recordName(i)); isMissing(err) {
			return i, nil
		} else if err != nil {
			return 0, err
		}
	}
	return l.Records, nil
}
