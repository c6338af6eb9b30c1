package cluster

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
)

func (c *testCluster) heartbeat(id string, status fakeStatus) *heartbeat {
	return &heartbeat{id: id, store: c.store, status: status, lag: fakeSource{}.Lag, assigned: func() []ingest.Partition { return nil }}
}

func TestTheLeaseIsHandedOverOnLeaving(t *testing.T) {
	c := newTestCluster(t)
	var seen message.ClusterStatus
	a, b := c.heartbeat("a", fakeStatus{}), c.heartbeat("b", fakeStatus{cluster: func(s message.ClusterStatus) { seen = s }})
	for _, h := range []*heartbeat{a, b, a, b} {
		check(h.send(c.ctx))
	}
	if !a.holdsLease() || b.holdsLease() || seen.Leader != "a" || seen.Instance != "b" || len(seen.Instances) != 2 {
		t.Fatalf("a should lead two instances, but b sees %+v", seen)
	}
	check(c.store.leave(c.ctx, "b"))
	check(b.send(c.ctx))
	if b.holdsLease() {
		t.Fatal("an instance released a lease that was not its own")
	}
	check(c.store.leave(c.ctx, "a"))
	check(b.send(c.ctx))
	if !b.holdsLease() || len(seen.Instances) != 1 {
		t.Fatalf("b should lead alone, but sees %+v", seen)
	}
}

func TestAnExpiredLeasePassesToAnother(t *testing.T) {
	c := newTestCluster(t)
	a, b := c.heartbeat("a", fakeStatus{}), c.heartbeat("b", fakeStatus{})
	config := c.store.members.CachedInfo().Config
	if config.MaxAge != LeaseTime {
		t.Fatalf("the lease lasts %v", config.MaxAge)
	}
	check(a.send(c.ctx))

	// Shorten the bucket's TTL until the lease has expired, so that the test need not wait for LeaseTime.
	js, short := must(jetstream.New(c.conn)), config
	short.MaxAge, short.Duplicates = 100*time.Millisecond, 100*time.Millisecond
	stream := must(js.UpdateStream(c.ctx, short))
	for deadline := time.Now().Add(patience); must(stream.Info(c.ctx)).State.Msgs > 0 && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	must(js.UpdateStream(c.ctx, config))

	check(b.send(c.ctx))
	check(a.send(c.ctx))
	if a.holdsLease() || !b.holdsLease() {
		t.Errorf("a holds the lease: %t; b holds it: %t", a.holdsLease(), b.holdsLease())
	}
}
