package cluster

import (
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
