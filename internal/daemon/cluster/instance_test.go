package cluster

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/snapshot"
)

func testHost(source fakeSource) Host {
	return Host{
		Source: source, Status: fakeStatus{}, Health: newTracker(), Warnings: newTracker(),
		FirstState: emptyState, Fence: func(func(context.Context) (uint64, error)) {}, NewUpdater: newFakeUpdater,
	}
}

func TestAnInstanceSeedsWorksLeadsAndLeaves(t *testing.T) {
	c := &testCluster{t: t, ctx: t.Context(), conn: connect(t)}
	ctx, stop := context.WithTimeout(c.ctx, patience)
	defer stop()
	var newestSeq func(context.Context) (uint64, error)
	host := testHost(fakeSource{end: 40})
	host.Fence = func(f func(context.Context) (uint64, error)) { newestSeq = f }
	host.Status = fakeStatus{state: func(s *snapshot.Snapshot) {
		if s.Documents.Consumed > 0 {
			stop()
		}
	}}
	check(Run(ctx, c.conn, testOptions(), host))
	c.wantCommitted(40)
	if seq := must(newestSeq(c.ctx)); seq != 1 {
		t.Errorf("the fence gives seq %d, want 1", seq)
	}

	c.store = c.join().states.store
	next := c.heartbeat("next", fakeStatus{})
	check(next.send(c.ctx))
	if !next.holdsLease() {
		t.Error("the instance did not release its lease")
	}
}

func TestDifferingSettingsAreRefused(t *testing.T) {
	c, o := newTestCluster(t), testOptions()
	ctx, stop := context.WithTimeout(c.ctx, patience)
	defer stop()
	o.Settings["topics"] = "9"
	if err := Run(ctx, c.conn, o, testHost(fakeSource{})); err == nil || !strings.Contains(err.Error(), `--topics is "9" here and "2" there`) {
		t.Errorf("got %v", err)
	}
}

func TestAFailedSourceStopsTheInstance(t *testing.T) {
	ctx, stop := context.WithTimeout(t.Context(), patience)
	defer stop()
	failure := errors.New("a gap")
	if err := Run(ctx, connect(t), testOptions(), testHost(fakeSource{err: failure})); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyTheFirstSeedCounts(t *testing.T) {
	c := newTestCluster(t)
	restored := func() (*snapshot.Snapshot, error) {
		s, err := emptyState()
		s.Documents.Consumed = 7
		return s, err
	}
	states := must(join(c.ctx, c.conn, testOptions(), restored, func(*snapshot.Snapshot) {})).states
	if err := seed(c.ctx, states, emptyState, zerolog.Nop()); err != nil {
		t.Errorf("losing the race with an empty state is reported: %v", err)
	}
	if err := seed(c.ctx, states, restored, zerolog.Nop()); err == nil {
		t.Error("losing the race with a restored state is not reported")
	}
	c.wantCommitted(0)
}
