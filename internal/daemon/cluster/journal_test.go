package cluster

import (
	"testing"

	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// journalingCluster returns a cluster whose leader has committed a snapshot of 300 records, and commits records from then on.
func journalingCluster(t *testing.T) (*testCluster, *testWorker, *testLeader) {
	c := newTestCluster(t)
	w, l := c.worker(), c.leader()
	w.submitUpTo(300)
	check(l.step())
	check(l.period.state.Engine.Adapt(c.ctx))
	must(l.commit(c.ctx, l.period, nil))
	w.goesOn()
	w.restart()
	l.period.updater.(*fakeUpdater).journals = true
	return c, w, l
}

func TestAReplicaReadsOnlyTheRecordsThatItLacks(t *testing.T) {
	c, w, l := journalingCluster(t)
	for _, end := range []int64{310, 320} {
		w.submitUpTo(end)
		check(l.step())
		w.goesOn()
	}
	c.wantCommitted(320)
	if s := must(snapshot.Decode(must(c.store.Pull(c.ctx)), online.Options{})); s.Documents.Consumed != 320 || s.Seq != l.period.current.Seq {
		t.Errorf("a pull gives seq %d, with %d records", s.Seq, s.Documents.Consumed)
	}

	w.restart()
	w.submitUpTo(330)
	check(l.step())
	p := l.period.current
	check(c.store.remove(c.ctx, p.Object))
	check(c.store.remove(c.ctx, p.recordName(0)))
	w.goesOn()
	if r := w.replica; p.Records == 0 || r.flaw != nil || r.state.Seq != p.Seq || r.state.Documents.Consumed != l.period.state.Documents.Consumed {
		t.Errorf("the pointer is %+v, and the replica has seq %d and the flaw %v", p, r.state.Seq, r.flaw)
	}
}

// diverge has the leader commit a record of 10 more documents that nobody else can repeat.
func diverge(w *testWorker, l *testLeader) {
	l.period.state.Engine.ReserveIDs(50)
	w.submitUpTo(310)
	check(l.step())
}

func TestAReplicaThatCannotReplayGetsSnapshots(t *testing.T) {
	c, w, l := journalingCluster(t)
	diverge(w, l)
	w.replica.loaded = func(*snapshot.Snapshot) { t.Error("a flawed state is shown") }
	if w.goesOn() || w.work(c.ctx) == nil || w.work(c.ctx) == nil {
		t.Fatal("the worker goes on with a flawed state")
	}
	c.wantPending(1)
	w.replica.loaded = func(*snapshot.Snapshot) {}
	check(l.step())
	check(w.replica.refresh(c.ctx))
	w.restart()
	w.submitUpTo(320)
	check(l.step())
	c.wantCommitted(320)
	if w.replica.flaw != nil || l.period.current.Records > 0 {
		t.Errorf("the flaw is %v, and the pointer %+v", w.replica.flaw, l.period.current)
	}
}

func TestALeaderThatCannotReplayTakesANewSeq(t *testing.T) {
	c, w, l := journalingCluster(t)
	diverge(w, l)
	next := c.leader().period
	c.wantCommitted(310)
	if p := must(c.store.Pointer(c.ctx)); p.Records > 0 || p.Seq <= l.period.current.Seq || next.state.Engine.NextID() < l.period.state.Engine.NextID() {
		t.Errorf("the pointer is %+v, and the next id %d", p, next.state.Engine.NextID())
	}
}
