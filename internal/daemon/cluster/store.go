package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
)

const (
	pointerKey  = "state"
	statePrefix = "state-"
	deltaPrefix = "delta-"

	// callTimeout limits one request to NATS. A longer time tolerates a slower
	// server, and leaves fewer tries to renew the lease within LeaseTime.
	callTimeout = 3 * time.Second

	// A state that is missing is looked for goneTries times, goneDelay apart. More
	// suit a NATS replica that lags further, and report a lost state later.
	goneTries, goneDelay = 5, 100 * time.Millisecond
)

// ErrNoState means that the cluster has not been started yet.
var ErrNoState = errors.New("the cluster has no state yet")

// errOvertaken means that another instance has moved the pointer.
var errOvertaken = errors.New("another instance has committed a newer state")

// Location names a state: a snapshot, and the first records of its journal.
type Location struct {
	Object  string `json:"object"`
	Records int    `json:"records,omitempty"`
}

// Pointer names the committed state.
type Pointer struct {
	Location
	Previous Location          `json:"previous,omitzero"` // the last state of the snapshot before
	Seq      uint64            `json:"seq"`
	NextID   int               `json:"next_id,omitempty"` // the lowest id that no topic or story has had
	Settings map[string]string `json:"settings"`          // that every instance must have

	Revision uint64 `json:"-"` // of the key, for compare-and-swap
}

// Store gives access to one cluster's buckets. It is safe for concurrent use.
type Store struct {
	pointers, live jetstream.KeyValue
	members        jetstream.Stream // the stream that underlies live
	objects
}

// Pointer returns the pointer, or ErrNoState.
func (s *Store) Pointer(ctx context.Context) (p Pointer, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	entry, err := s.pointers.Get(ctx, pointerKey)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return p, ErrNoState
	}
	if err != nil {
		return p, err
	}
	p.Revision = entry.Revision()
	return p, json.Unmarshal(entry.Value(), &p)
}

// readNewest calls read with the pointer, and starts again if an object is missing. That is
// usually harmless: the leader has since committed twice and pruned it, or the NATS replica
// that answered has yet to receive it.
func (s *Store) readNewest(ctx context.Context, read func(Pointer) error) error {
	for try := 1; ; try++ {
		p, err := s.Pointer(ctx)
		if err == nil {
			err = read(p)
		}
		if !isMissing(err) {
			return err
		}
		if try == goneTries {
			return missingError{err, p}
		}
		sleep(ctx, goneDelay)
	}
}

// newestSeq returns the seq of the committed state.
func (s *Store) newestSeq(ctx context.Context) (uint64, error) {
	p, err := s.Pointer(ctx)
	return p.Seq, err
}

// checkNewest returns errOvertaken if the pointer has moved on from p.
func (s *Store) checkNewest(ctx context.Context, p Pointer) error {
	newest, err := s.Pointer(ctx)
	if err == nil && newest.Revision > p.Revision {
		return errOvertaken
	}
	return err
}

// commit stores a state under a new name. It then moves the pointer there,
// provided that the pointer still has the revision of from, which is zero for
// the first state. After an error, the pointer may or may not have moved.
func (s *Store) commit(ctx context.Context, from Pointer, seq uint64, nextID int, state []byte) (Pointer, error) {
	name := fmt.Sprintf("%s%020d-%s", statePrefix, from.Revision, nuid.Next())
	next := Pointer{Location: Location{Object: name}, Previous: from.Location, Seq: seq, NextID: nextID, Settings: from.Settings}
	return s.advance(ctx, from, next, name, state)
}

// commitRecord is commit for a record that follows from. Only the leader that
// stored a snapshot adds records to it, so no two writers use the same name.
func (s *Store) commitRecord(ctx context.Context, from Pointer, seq uint64, nextID int, record []byte) (Pointer, error) {
	next := from
	next.Records, next.Seq, next.NextID = from.Records+1, seq, nextID
	return s.advance(ctx, from, next, from.recordName(from.Records), record)
}

// recordName returns the name of a record of the journal. They count from zero, and are pruned with their snapshot.
func (l Location) recordName(i int) string { return fmt.Sprintf("%s.%06d", l.Object, i) }

// records returns the records that p names, from an index on, joined into one journal.
func (s *Store) records(ctx context.Context, p Pointer, first int) (journal []byte, err error) {
	for i := first; i < p.Records; i++ {
		record, err := s.Get(ctx, p.recordName(i))
		if err != nil {
			return nil, err
		}
		journal = append(journal, record...)
		if int64(len(journal)) > maxObjectBytes {
			return nil, fmt.Errorf("the journal of %s is over %d GiB", p.Object, maxObjectBytes>>30)
		}
	}
	return journal, nil
}

// advance stores an object, and then moves the pointer from one value to the next.
func (s *Store) advance(ctx context.Context, from, next Pointer, name string, data []byte) (Pointer, error) {
	value, err := json.Marshal(next)
	if err == nil {
		err = s.put(ctx, name, data)
	}
	if err != nil {
		return from, err
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	next.Revision, err = s.pointers.Update(ctx, pointerKey, value, from.Revision)
	if err != nil {
		return from, fmt.Errorf("moving the pointer: %w", err)
	}
	return next, nil
}

// prune removes the states that are older than keep, which must have been
// committed. A name begins with the revision that its state replaced, so names
// sort by age, and even a leader that was deposed long ago removes nothing in use.
func (s *Store) prune(ctx context.Context, keep Location) error {
	names, err := s.list(ctx, statePrefix)
	generation, _, _ := strings.Cut(strings.TrimPrefix(keep.Object, statePrefix), "-")
	for _, name := range names {
		if err == nil && name < statePrefix+generation {
			err = s.remove(ctx, name)
		}
	}
	return errors.Join(err, s.sweep(ctx))
}

// submit stores a delta for the leader, and returns its name.
func (s *Store) submit(ctx context.Context, delta []byte) (string, error) {
	name := fmt.Sprintf("%s%020d-%s", deltaPrefix, time.Now().UnixMilli(), nuid.Next())
	return name, s.put(ctx, name, delta)
}

// deltas returns the names of the pending deltas, oldest first by their workers' clocks.
func (s *Store) deltas(ctx context.Context) ([]string, error) { return s.list(ctx, deltaPrefix) }

// isPending reports whether a delta is still stored. The leader removes it once it has been merged or dropped.
func (s *Store) isPending(ctx context.Context, name string) (bool, error) {
	names, err := s.deltas(ctx)
	return slices.Contains(names, name), err
}
