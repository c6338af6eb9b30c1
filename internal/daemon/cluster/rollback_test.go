package cluster

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

// corrupt makes an object's bytes differ from its digest.
func (c *testCluster) corrupt(name string) {
	must(must(jetstream.New(c.conn)).Publish(c.ctx, c.store.chunkPrefix()+must(c.store.info(c.ctx, name)).NUID, []byte("more")))
}

// failToJoin has a new instance fail to read the state, and again after lostAfter. It returns the last error.
func (c *testCluster) failToJoin() error {
	c.t.Helper()
	before, r := must(c.store.Pointer(c.ctx)), rollback{log: zerolog.Nop()}
	states := stateStore{store: c.store, model: testOptions().Model}
	result := (&replica{states: states}).refresh(c.ctx)
	for range 2 {
		if r.check(c.ctx, states, result) == nil || c.store.checkNewest(c.ctx, before) != nil {
			c.t.Fatalf("after %v, the state is given up at once, or nothing is reported", result)
		}
	}
	r.since = r.since.Add(-lostAfter)
	return r.check(c.ctx, states, result)
}

func TestALostStateIsRolledBackAndReadAgain(t *testing.T) {
	for name, test := range map[string]struct {
		damage func(*testCluster, Pointer)
		kept   int
	}{
		"a corrupt record":   {func(c *testCluster, p Pointer) { c.corrupt(p.recordName(p.Records - 1)) }, 320},
		"a corrupt snapshot": {func(c *testCluster, p Pointer) { c.corrupt(p.Object) }, 310},
		"a missing snapshot": {func(c *testCluster, p Pointer) { check(c.store.remove(c.ctx, p.Object)) }, 310},
	} {
		t.Run(name, func(t *testing.T) {
			c, w, l := journalingCluster(t)
			for _, end := range []int64{310, 320, 330} {
				w.submitUpTo(end)
				check(l.step())
				if end == 310 {
					l.period.state.Engine.ReserveIDs(50)
					must(l.commit(c.ctx, l.period, nil))
				}
				w.goesOn()
				w.restart()
			}
			lost := l.period.current
			test.damage(c, lost)
			_ = c.failToJoin()
			c.wantCommitted(test.kept)
			if s := c.join().state; s.Seq != lost.Seq+1 || s.Engine.NextID() != l.period.state.Engine.NextID() {
				t.Errorf("after %+v, the seq is %d and the next id %d", lost, s.Seq, s.Engine.NextID())
			}

			if w.goesOn() {
				t.Error("the worker does not read the records again")
			}
			w.restart()
			w.submitUpTo(340)
			if l.step() == nil {
				t.Error("the leader goes on from the lost state")
			}
			check(c.leader().step())
			c.wantCommitted(340)
		})
	}
}

func TestAStateWithNoEarlierOneIsReported(t *testing.T) {
	c := newTestCluster(t)
	c.corrupt(must(c.store.Pointer(c.ctx)).Object)
	if err := c.failToJoin(); err == nil || !strings.Contains(err.Error(), "seed the cluster again") {
		t.Errorf("got %v", err)
	}
}

func TestAnObjectWithoutChunksIsMissing(t *testing.T) {
	t.Parallel() // It waits for a transfer to time out.
	c := newTestCluster(t)
	name := must(c.store.Pointer(c.ctx)).Object
	check(c.store.purge(c.ctx, c.store.chunkPrefix()+must(c.store.info(c.ctx, name)).NUID))
	if _, err := c.store.Get(c.ctx, name); !isMissing(err) {
		t.Errorf("got %v", err)
	}
}
