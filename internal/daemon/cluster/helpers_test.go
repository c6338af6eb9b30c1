package cluster

import (
	"context"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/health"
	"github.com/streamd/streamd/internal/daemon/embedded"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// patience limits every wait. A longer time suits a busier machine, and reports a failure later.
const patience = 30 * time.Second

var partition = ingest.Partition{Topic: "posts"}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func testOptions() Options {
	return Options{Prefix: "test", Model: online.Options{Topics: 2, Workers: 1}, Settings: map[string]string{"topics": "2"}, Log: zerolog.Nop()}
}

func emptyState() (*snapshot.Snapshot, error) {
	engine, err := online.New(testOptions().Model)
	return &snapshot.Snapshot{Engine: engine}, err
}

func newTracker() *health.Tracker { return health.NewTracker(zerolog.Nop(), "test") }

// connect starts a NATS server for one test, and connects to it over TCP.
func connect(t *testing.T) *nats.Conn {
	server := must(embedded.StartNATS(embedded.AnyPort, t.TempDir()))
	t.Cleanup(server.Close)
	conn := must(nats.Connect(server.URL()))
	t.Cleanup(conn.Close)
	return conn
}

// testCluster is a seeded cluster whose workers and leaders a test moves one step at a time.
type testCluster struct {
	t     *testing.T
	ctx   context.Context
	conn  *nats.Conn
	store *Store
}

func newTestCluster(t *testing.T) *testCluster {
	c := &testCluster{t: t, ctx: t.Context(), conn: connect(t)}
	c.store = c.join().states.store
	return c
}

func (c *testCluster) join() *replica {
	return must(join(c.ctx, c.conn, testOptions(), emptyState, func(*snapshot.Snapshot) {}))
}

// wantCommitted checks that the committed state holds exactly the first n records.
func (c *testCluster) wantCommitted(n int) {
	c.t.Helper()
	s := c.join().state
	at, _ := s.Positions.Find(partition)
	if s.Engine.Documents() != uint64(n) || s.Documents.Consumed != uint64(n) || at.Next != int64(n) {
		c.t.Fatalf("the state has %d documents, %d records and offset %d; want %d", s.Engine.Documents(), s.Documents.Consumed, at.Next, n)
	}
}

func (c *testCluster) wantPending(n int) {
	c.t.Helper()
	if names := must(c.store.deltas(c.ctx)); len(names) != n {
		c.t.Fatalf("the pending deltas are %v, want %d", names, n)
	}
}

type testWorker struct {
	*worker
	ctx     context.Context
	attempt *attempt
}

func (c *testCluster) worker() *testWorker {
	w := &testWorker{ctx: c.ctx, worker: &worker{
		store: c.store, replica: c.join(), assigned: func() []ingest.Partition { return []ingest.Partition{partition} }, submitted: func(int) {},
		source: fakeSource{}, health: newTracker(),
	}}
	w.restart()
	return w
}

func (w *testWorker) restart()                { w.attempt = w.start(w.ctx) }
func (w *testWorker) consumer() *fakeConsumer { return w.attempt.consumer.(*fakeConsumer) }
func (w *testWorker) goesOn() bool            { return must(w.catchUp(w.ctx, w.attempt)) }

// submitUpTo reads up to an offset, and submits the delta.
func (w *testWorker) submitUpTo(end int64) {
	w.consumer().end = end
	check(w.submit(w.ctx, w.attempt))
}

type testLeader struct {
	*leader
	ctx    context.Context
	period *leadership
}

func (c *testCluster) leader() *testLeader {
	l := &leader{states: c.join().states, newUpdater: newFakeUpdater, merged: func(float64) {}, health: newTracker(), warnings: newTracker(), log: zerolog.Nop()}
	return &testLeader{l, c.ctx, must(l.takeOver(c.ctx))}
}

func (l *testLeader) step() error { return l.round(l.ctx, l.period) }

// fakeSource is one partition whose records end at an offset. If err is set, its consumers fail at once.
type fakeSource struct {
	end int64
	err error
}

func (fakeSource) Lag() int64 { return 0 }

func (fakeSource) Share(ctx context.Context, assign func([]ingest.Partition)) error {
	assign([]ingest.Partition{partition})
	<-ctx.Done()
	return nil
}

func (s fakeSource) Consume(ctx context.Context, folder *online.Folder, partitions []ingest.Partition, from ingest.Positions) Consumer {
	at, _ := from.Find(partition)
	c := &fakeConsumer{folder: folder, next: at.Next, done: ctx.Done(), err: s.err}
	if len(partitions) > 0 {
		c.end = s.end
	}
	if s.err != nil {
		done := make(chan struct{})
		close(done)
		c.done = done
	}
	return c
}

// fakeConsumer folds the records from next to end when it is cut. It always wants a cut.
type fakeConsumer struct {
	folder    *online.Folder
	next, end int64
	followed  int
	done      <-chan struct{}
	err       error
}

func (c *fakeConsumer) Cut() (*online.Delta, Claim) {
	var claim Claim
	if n := c.end - c.next; n > 0 {
		c.folder.Fold(planted.New(2, 20).Documents(rand.New(rand.NewPCG(1, uint64(c.next))), int(n), 20))
		claim = Claim{To: ingest.Positions{{Partition: partition, Next: c.end}}, Counts: ingest.Counts{Consumed: uint64(n), Accepted: uint64(n)}}
		c.next = c.end
	}
	return c.folder.Cut(), claim
}

func (c *fakeConsumer) Follow(*online.Engine) { c.followed++ }
func (c *fakeConsumer) Urgent() bool          { return true }
func (c *fakeConsumer) Done() <-chan struct{} { return c.done }
func (c *fakeConsumer) Err() error            { return c.err }

// fakeUpdater merges and saves, and solves only if it journals.
type fakeUpdater struct {
	state   *snapshot.Snapshot
	save    SaveFunc
	changed bool

	journals bool
	deltas   [][]byte // since the last save
}

func newFakeUpdater(_ context.Context, state *snapshot.Snapshot, save SaveFunc) Updater {
	return &fakeUpdater{state: state, save: save}
}

func (u *fakeUpdater) Adopt(delta []byte, claim Claim) error {
	if err := u.state.Engine.Adopt(delta); err != nil {
		return err
	}
	u.deltas = append(u.deltas, delta)
	u.state.Positions.Set(claim.To...)
	u.state.Documents, u.changed = u.state.Documents.Plus(claim.Counts), true
	return nil
}

func (u *fakeUpdater) Update(ctx context.Context) error {
	if !u.changed {
		return nil
	}
	u.changed = false
	u.state.Seq++
	var update *snapshot.Update
	if u.journals {
		must(u.state.Engine.Solve(ctx))
		update = &snapshot.Update{Deltas: u.deltas, Solved: true}
	}
	u.deltas = nil
	_, err := u.save(u.state, update)
	return err
}

func (*fakeUpdater) Delay(time.Time) time.Duration { return time.Millisecond }
func (*fakeUpdater) Close()                        {}

// fakeStatus passes what it is told to the functions that are set.
type fakeStatus struct {
	cluster func(message.ClusterStatus)
	state   func(*snapshot.Snapshot)
}

func (fakeStatus) Problems() []string { return nil }

func (f fakeStatus) SetCluster(s message.ClusterStatus) {
	if f.cluster != nil {
		f.cluster(s)
	}
}

func (f fakeStatus) SetState(s *snapshot.Snapshot) {
	if f.state != nil {
		f.state(s)
	}
}
