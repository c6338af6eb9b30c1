package cluster

import (
	"context"
	"encoding/json"

	"github.com/streamd/streamd/snapshot"
)

// replica is the worker's copy of the committed state.
type replica struct {
	states stateStore
	loaded func(*snapshot.Snapshot)

	pointer Pointer // to state
	state   *snapshot.Snapshot
	// flaw is why the journal has not given the leader's state. The copy must then not be used, until there is a new snapshot.
	flaw    error
	request string // the name of the last request for one
}

func (r *replica) usable() bool { return r.flaw == nil }

// refresh brings the copy up to the committed state. If the snapshot is the same, it reads only the new records.
func (r *replica) refresh(ctx context.Context) error {
	return r.states.store.readNewest(ctx, func(p Pointer) error { return r.advance(ctx, p) })
}

// advance brings the copy up to p. If an object is missing, the copy stays as it was.
func (r *replica) advance(ctx context.Context, p Pointer) error {
	if p.Revision <= r.pointer.Revision {
		return nil
	}
	if p.Object != r.pointer.Object {
		state, flaw, err := r.states.load(ctx, p)
		if err != nil {
			return err
		}
		r.state, r.flaw = state, flaw
	} else if r.usable() {
		records, err := r.states.store.records(ctx, p, r.pointer.Records)
		if err != nil {
			return err
		}
		r.flaw = r.state.Replay(ctx, records)
	}
	r.pointer = p
	if r.usable() {
		r.loaded(r.state)
	}
	return ctx.Err()
}

// askForSnapshots asks the leader to commit whole snapshots, unless the last request is still pending.
func (r *replica) askForSnapshots(ctx context.Context) error {
	store := r.states.store
	if pending, err := store.isPending(ctx, r.request); pending || err != nil {
		return err
	}
	request, err := json.Marshal(Claim{WantsSnapshots: true})
	if err == nil {
		r.request, err = store.submit(ctx, request)
	}
	return err
}
