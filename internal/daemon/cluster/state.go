package cluster

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// stateStore reads and writes the cluster's state as snapshots. It is safe for concurrent use.
type stateStore struct {
	store    *Store
	model    online.Options
	settings map[string]string
}

// commit makes state the successor of from. It returns the new pointer and the state's size in bytes.
func (s stateStore) commit(ctx context.Context, from Pointer, state *snapshot.Snapshot) (Pointer, int, error) {
	var b bytes.Buffer
	state.Written = time.Now().UTC()
	if err := state.Write(&b); err != nil {
		return from, 0, err
	}
	next, err := s.store.commit(ctx, from, state.Seq, b.Bytes())
	return next, b.Len(), err
}

// load returns the state that a pointer names. It refuses a cluster whose settings differ from this instance's.
func (s stateStore) load(ctx context.Context, p Pointer) (*snapshot.Snapshot, error) {
	var differences []string
	for _, name := range slices.Sorted(maps.Keys(s.settings)) {
		if theirs, ok := p.Settings[name]; ok && theirs != s.settings[name] {
			differences = append(differences, fmt.Sprintf("--%s is %q here and %q there", name, s.settings[name], theirs))
		}
	}
	if differences != nil {
		return nil, fatalError{fmt.Errorf("this instance's settings differ from the cluster's: %s", strings.Join(differences, "; "))}
	}
	data, err := s.store.Get(ctx, p.Object)
	if err != nil {
		return nil, err
	}
	state, err := snapshot.Decode(data, s.model)
	if err != nil {
		return nil, fatalError{fmt.Errorf("the cluster's state, %s, is %w", p.Object, err)}
	}
	return state, nil
}

// replica is the worker's read-only copy of the committed state.
type replica struct {
	states stateStore
	loaded func(*snapshot.Snapshot)

	revision uint64 // of the pointer to state
	state    *snapshot.Snapshot
}

// refresh loads the committed state if that is newer than the copy.
func (r *replica) refresh(ctx context.Context) error {
	p, err := r.states.store.Pointer(ctx)
	if err != nil || p.Revision <= r.revision {
		return err
	}
	state, err := r.states.load(ctx, p)
	if err != nil {
		return err
	}
	r.revision, r.state = p.Revision, state
	r.loaded(state)
	return nil
}
