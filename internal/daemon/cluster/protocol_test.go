package cluster

import (
	"errors"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/streamd/streamd/ingest"
)

func TestAWorkerGoesOnAfterItsDeltaIsMerged(t *testing.T) {
	c := newTestCluster(t)
	w, l := c.worker(), c.leader()
	for i, end := range []int{30, 50} {
		w.submitUpTo(int64(end))
		if !w.goesOn() || w.attempt.pending == "" {
			t.Fatal("the worker does not wait for its pending delta")
		}
		check(l.step())
		c.wantCommitted(end)
		c.wantPending(0)
		if !w.goesOn() || w.attempt.pending != "" || w.consumer().followed != i+1 {
			t.Fatalf("the worker does not go on with the new state: %+v", w.attempt)
		}
	}
	w.submitUpTo(50)
	c.wantPending(0)
}

func TestADeltaCountsOnce(t *testing.T) {
	c := newTestCluster(t)
	w := c.worker()
	w.submitUpTo(30)
	delta := must(c.store.Get(c.ctx, w.attempt.pending))
	must(c.store.submit(c.ctx, delta))
	check(c.leader().step())
	c.wantCommitted(30)

	// A leader that dies between its commit and the removal leaves the delta to the next one.
	must(c.store.submit(c.ctx, delta))
	check(c.leader().step())
	c.wantCommitted(30)
	c.wantPending(0)
}

func TestStaleOffsetsAreDroppedAndReadAgain(t *testing.T) {
	c := newTestCluster(t)
	first, second, l := c.worker(), c.worker(), c.leader()
	first.submitUpTo(30)
	check(l.step())
	second.submitUpTo(50)
	check(l.step())
	c.wantCommitted(30)
	if second.goesOn() {
		t.Fatal("the worker goes on after its delta was dropped")
	}
	second.restart()
	second.submitUpTo(50)
	check(l.step())
	c.wantCommitted(50)
}

func TestAStaleBasisIsDroppedAndReadAgain(t *testing.T) {
	c := newTestCluster(t)
	w, l := c.worker(), c.leader()
	w.submitUpTo(300)
	check(l.step())
	if !w.goesOn() {
		t.Fatal("the worker stops before the rebase")
	}
	check(l.period.state.Engine.Adapt(c.ctx))
	l.period.updater.(*fakeUpdater).changed = true
	check(l.step())

	w.submitUpTo(350)
	if w.goesOn() {
		t.Fatal("the worker goes on in the old basis")
	}
	check(l.step())
	c.wantCommitted(300)
	if err := l.warnings.Err(); err != nil {
		t.Errorf("a stale delta is reported as a problem: %v", err)
	}
	w.restart()
	w.submitUpTo(350)
	check(l.step())
	c.wantCommitted(350)
}

func TestARebalanceEndsTheAttempt(t *testing.T) {
	w := newTestCluster(t).worker()
	w.assigned = func() []ingest.Partition { return nil }
	if w.goesOn() {
		t.Error("the worker goes on with a partition that it has lost")
	}
}

func TestAnUnreadableDeltaIsReportedAndRemoved(t *testing.T) {
	c := newTestCluster(t)
	for _, data := range []string{"not a claim", "{}\nnot a delta"} {
		l := c.leader()
		must(c.store.submit(c.ctx, []byte(data)))
		check(l.step())
		if l.warnings.Err() == nil {
			t.Errorf("%q is not reported", data)
		}
		c.wantPending(0)
		c.wantCommitted(0)
	}
}

func TestADeposedLeaderCannotCommit(t *testing.T) {
	c := newTestCluster(t)
	deposed, successor, w := c.leader(), c.leader(), c.worker()
	w.submitUpTo(30)
	check(successor.step())

	// This delta fits the deposed leader's state, so only the pointer can stop it.
	w.restart()
	w.submitUpTo(50)
	if err := deposed.step(); !errors.Is(err, jetstream.ErrKeyExists) {
		t.Fatalf("the deposed leader's round returned %v, want a failed compare-and-swap", err)
	}
	c.wantCommitted(30)
	c.wantPending(1)
}

// The old leader was paused, and commits just after its successor has read the state.
func TestALeaderNoticesALateCommitOfItsPredecessor(t *testing.T) {
	c := newTestCluster(t)
	deposed, successor, w := c.leader(), c.leader(), c.worker()
	w.submitUpTo(30)
	check(deposed.step())
	w.goesOn()
	w.submitUpTo(50)
	if err := successor.step(); err == nil {
		t.Fatal("the successor keeps a state that no delta will ever fit")
	}
	check(c.leader().step())
	c.wantCommitted(50)
}

func TestPruningKeepsWhatIsInUse(t *testing.T) {
	c := newTestCluster(t)
	w, l := c.worker(), c.leader()
	old := l.period.current
	for _, end := range []int64{10, 20, 30, 40} {
		w.submitUpTo(end)
		check(l.step())
	}
	w.submitUpTo(50)
	check(c.store.prune(c.ctx, old.Location)) // A leader that was deposed long ago would do this.
	names := must(c.store.list(c.ctx, statePrefix))
	if len(names) != 2 || names[0] != l.period.current.Previous.Object || names[1] != l.period.current.Object {
		t.Errorf("the states are %v, want the previous and the current one", names)
	}
	c.wantPending(1)
}
