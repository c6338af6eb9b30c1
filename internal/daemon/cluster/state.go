package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// stateStore reads and writes the cluster's state as snapshots and journal records. It is safe for concurrent use.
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
	next, err := s.store.commit(ctx, from, state.Seq, state.Engine.NextID(), b.Bytes())
	return next, b.Len(), err
}

// commitUpdate is commit for a state that differs by an update from that of from. It stores only a record.
func (s stateStore) commitUpdate(ctx context.Context, from Pointer, state *snapshot.Snapshot, u snapshot.Update) (Pointer, int, error) {
	record, err := state.Record(u)
	if err != nil {
		return from, 0, err
	}
	next, err := s.store.commitRecord(ctx, from, state.Seq, state.Engine.NextID(), record)
	return next, len(record), err
}

// load returns the state that a pointer names, with any flaw that [snapshot.Recover] finds.
// It refuses a cluster whose settings differ from this instance's.
func (s stateStore) load(ctx context.Context, p Pointer) (state *snapshot.Snapshot, flaw, err error) {
	var differences []string
	for _, name := range slices.Sorted(maps.Keys(s.settings)) {
		if theirs, ok := p.Settings[name]; ok && theirs != s.settings[name] {
			differences = append(differences, fmt.Sprintf("--%s is %q here and %q there", name, s.settings[name], theirs))
		}
	}
	if differences != nil {
		return nil, nil, fatalError{fmt.Errorf("this instance's settings differ from the cluster's: %s", strings.Join(differences, "; "))}
	}
	data, err := s.store.Get(ctx, p.Object)
	if err != nil {
		return nil, nil, err
	}
	records, err := s.store.records(ctx, p, 0)
	if err != nil {
		return nil, nil, err
	}
	state, flaw, err = snapshot.Recover(ctx, data, records, s.model)
	if err != nil && ctx.Err() == nil {
		err = fatalError{fmt.Errorf("the cluster's state, %s, is %w", p.Object, err)}
	}
	return state, flaw, err
}

// Pull returns the committed state as the bytes of one snapshot.
func (s *Store) Pull(ctx context.Context) (data []byte, err error) {
	err = s.readNewest(ctx, func(p Pointer) (err error) {
		data, err = s.pull(ctx, p)
		return err
	})
	return data, err
}

func (s *Store) pull(ctx context.Context, p Pointer) ([]byte, error) {
	if p.Records == 0 {
		return s.Get(ctx, p.Object)
	}
	state, flaw, err := stateStore{store: s}.load(ctx, p)
	if err != nil {
		return nil, err
	}
	if errors.Is(flaw, snapshot.ErrDamaged) {
		return nil, fmt.Errorf("the cluster's state, %s, is %w", p.Object, flaw)
	}
	var b bytes.Buffer
	err = state.Write(&b)
	return b.Bytes(), err
}
