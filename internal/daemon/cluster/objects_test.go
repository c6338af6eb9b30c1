package cluster

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

func TestOrphanedChunksAreRemovedByTheSecondSweep(t *testing.T) {
	c := newTestCluster(t)
	must(must(jetstream.New(c.conn)).Publish(c.ctx, c.store.chunkPrefix()+"orphan", []byte("half an upload")))
	wantOrphan := func(want bool, when string) {
		t.Helper()
		check(c.store.sweep(c.ctx))
		if got := slices.Contains(must(c.store.subjects(c.ctx, c.store.stream, c.store.chunkPrefix())), "orphan"); got != want {
			t.Fatalf("%s, the chunk exists: %t", when, got)
		}
	}
	wantOrphan(true, "after the first sweep")
	wantOrphan(true, "before orphanAge has passed")
	c.store.swept = time.Now().Add(-2 * orphanAge)
	wantOrphan(false, "after orphanAge")
	c.wantCommitted(0) // The state's own chunks are still there.
}

// lateStore lacks every object at first, like a NATS replica that lags.
type lateStore struct {
	jetstream.ObjectStore
	misses int
}

func (s *lateStore) GetInfo(ctx context.Context, name string, options ...jetstream.GetObjectInfoOpt) (*jetstream.ObjectInfo, error) {
	if s.misses > 0 {
		s.misses--
		return nil, jetstream.ErrObjectNotFound
	}
	return s.ObjectStore.GetInfo(ctx, name, options...)
}

func TestAMissingStateIsAProblemOnlyIfItLasts(t *testing.T) {
	c := newTestCluster(t)
	w, l := c.worker(), c.leader()
	w.submitUpTo(300)
	check(l.step())
	store := w.replica.states.store
	late := &lateStore{ObjectStore: store.store, misses: goneTries}
	store.store = late
	if err := w.replica.refresh(c.ctx); !errors.Is(err, errGone) {
		t.Errorf("a state that stays missing gives %v", err)
	}
	late.misses = 1
	if !w.goesOn() || w.replica.state.Documents.Consumed != 300 {
		t.Error("the worker has not caught up")
	}
	late.misses = 1
	check(store.sweep(c.ctx))
}

// The stream takes no messages for a moment, as while its servers elect a leader.
func TestAnUploadDuringAnElectionFailsOrIsWhole(t *testing.T) {
	c := newTestCluster(t)
	js, config, data := must(jetstream.New(c.conn)), c.store.stream.CachedInfo().Config, make([]byte, 1<<20+1)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	deaf := config
	deaf.Subjects = []string{"elsewhere"}
	must(js.UpdateStream(c.ctx, deaf))
	result := make(chan error)
	go func() { result <- c.store.put(c.ctx, "large", data) }()
	time.Sleep(jetstream.DefaultPubRetryWait / 2)
	must(js.UpdateStream(c.ctx, config))
	if <-result != nil {
		check(c.store.put(c.ctx, "large", data))
	}
	if got, err := c.store.Get(c.ctx, "large"); err != nil || !bytes.Equal(got, data) {
		t.Errorf("the object has other bytes, or gives %v", err)
	}
}

func TestACorruptDeltaIsDropped(t *testing.T) {
	c := newTestCluster(t)
	w, l := c.worker(), c.leader()
	w.submitUpTo(300)
	c.corrupt(w.attempt.pending)
	check(l.step())
	c.wantPending(0)
	if w.goesOn() {
		t.Error("the worker does not read the delta's records again")
	}
}
