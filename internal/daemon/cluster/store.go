// Package cluster keeps what the instances of a cluster share in NATS
// JetStream: the state, the deltas that wait for it, and who leads.
//
// Only the compare-and-swap of the pointer protects the state. The lease
// merely keeps instances from wasting work on it.
package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"

	"github.com/streamd/streamd/internal/daemon/publish"
)

const (
	pointerKey  = "state"
	statePrefix = "state-"
	deltaPrefix = "delta-"

	callTimeout = 3 * time.Second
)

// ErrNoState means that the cluster has not been started yet.
var ErrNoState = errors.New("the cluster has no state yet")

// Pointer names the present state.
type Pointer struct {
	Object   string            `json:"object"`
	Seq      uint64            `json:"seq"`
	Settings map[string]string `json:"settings"` // that every instance must have

	Revision uint64 `json:"-"`
}

// Store is one cluster's buckets. It is safe for concurrent use.
type Store struct {
	pointers, live jetstream.KeyValue
	members        jetstream.Stream // behind live
	objects
}

// Open finds a prefix's buckets, and creates them if asked to.
func Open(ctx context.Context, conn *nats.Conn, prefix string, create bool) (*Store, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*callTimeout)
	defer cancel()
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	s, replicas := &Store{objects: objects{bucket: publish.Name(prefix, "objects")}}, publish.Replicas(conn)
	bucket := func(name string, ttl time.Duration) (jetstream.KeyValue, error) {
		kv, err := js.KeyValue(ctx, publish.Name(prefix, name))
		if create && errors.Is(err, jetstream.ErrBucketNotFound) {
			return js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: publish.Name(prefix, name), TTL: ttl, Replicas: replicas})
		}
		return kv, err
	}
	if s.pointers, err = bucket("pointer", 0); err != nil {
		return nil, err
	}
	if s.live, err = bucket("live", LeaseTime); err != nil {
		return nil, err
	}
	if s.store, err = js.ObjectStore(ctx, s.bucket); create && errors.Is(err, jetstream.ErrBucketNotFound) {
		s.store, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: s.bucket, Replicas: replicas})
	}
	if err != nil {
		return nil, err
	}
	if s.members, err = js.Stream(ctx, "KV_"+s.live.Bucket()); err != nil {
		return nil, err
	}
	s.stream, err = js.Stream(ctx, "OBJ_"+s.bucket)
	return s, err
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

// Commit stores a state under a new name, and moves the pointer to it if that
// still has the revision of from, which is zero for the first state. After an
// error it is not known whether the pointer moved.
func (s *Store) Commit(ctx context.Context, from Pointer, seq uint64, state []byte) (Pointer, error) {
	next := Pointer{Object: fmt.Sprintf("%s%020d-%s", statePrefix, from.Revision, nuid.Next()), Seq: seq, Settings: from.Settings}
	value, err := json.Marshal(next)
	if err == nil {
		err = s.put(ctx, next.Object, state)
	}
	if err != nil {
		return from, err
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if next.Revision, err = s.pointers.Update(ctx, pointerKey, value, from.Revision); err != nil {
		return from, fmt.Errorf("moving the pointer: %w", err)
	}
	return next, nil
}

// Prune removes the states that are older than one that has been current. Their
// names sort by age, so even a leader that was deposed long ago removes nothing in use.
func (s *Store) Prune(ctx context.Context, once Pointer) error {
	names, err := s.list(ctx, statePrefix)
	generation, _, _ := strings.Cut(strings.TrimPrefix(once.Object, statePrefix), "-")
	for _, name := range names {
		if err == nil && name < statePrefix+generation {
			err = s.Remove(ctx, name)
		}
	}
	return errors.Join(err, s.sweep(ctx))
}

// HandIn stores a delta for the leader, and returns its name.
func (s *Store) HandIn(ctx context.Context, delta []byte) (string, error) {
	name := fmt.Sprintf("%s%020d-%s", deltaPrefix, time.Now().UnixMilli(), nuid.Next())
	return name, s.put(ctx, name, delta)
}

// Deltas lists those that wait, roughly the oldest first.
func (s *Store) Deltas(ctx context.Context) ([]string, error) { return s.list(ctx, deltaPrefix) }

// Waits says whether a delta is still there. The leader removes it once it has been merged or dropped.
func (s *Store) Waits(ctx context.Context, name string) (bool, error) {
	names, err := s.Deltas(ctx)
	return slices.Contains(names, name), err
}
