package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/cluster"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/snapshot"
)

// fatal is an error that trying again will not mend.
type fatal struct{ error }

func (f fatal) Unwrap() error { return f.error }

// member is the daemon as an instance of a cluster. Every instance works: it
// folds its partitions and hands in deltas. The one with the lease also leads.
type member struct {
	*Daemon
	id    string
	store *cluster.Store
	poll  time.Duration

	mu           sync.Mutex
	partitions   []ingest.Partition
	leadsUntil   time.Time
	deltaBytes   int
	mergeSeconds float64

	// These belong to the worker.
	pointer cluster.Pointer
	state   *snapshot.Snapshot
}

var notInKey = regexp.MustCompile(`[^\w-]`)

func (d *Daemon) runInCluster(ctx context.Context) error {
	host, _ := os.Hostname() // the id is unique without it
	m := &member{Daemon: d, id: notInKey.ReplaceAllString(host, "-") + "-" + nuid.Next()[:8], poll: min(time.Second, max(d.config.Interval/4, 25*time.Millisecond))}
	d.board.edit(func(s *message.Status) {
		s.Cluster = &message.ClusterStatus{Instance: m.id, Instances: []message.Instance{}}
	})
	d.link.Health.Expect("join")
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	// repeat does a step again and again, and reports its failures, until it says that it is done.
	repeat := func(name string, every time.Duration, step func(context.Context) (done bool, err error)) {
		for ctx.Err() == nil {
			done, err := step(ctx)
			if errors.As(err, new(fatal)) {
				fail(err)
			} else if ctx.Err() == nil {
				d.link.Health.Report(name, wrap("the cluster's "+name, err))
			}
			if done {
				return
			}
			pause(ctx, every)
		}
	}
	repeat("join", m.poll, m.join)
	if ctx.Err() == nil {
		var wg sync.WaitGroup
		wg.Go(func() { repeat("lease", time.Second, m.beat) })
		wg.Go(func() {
			repeat("leader", m.poll, func(ctx context.Context) (bool, error) { return false, m.lead(ctx) })
		})
		wg.Go(func() {
			repeat("worker", m.poll, func(ctx context.Context) (bool, error) { return false, m.work(ctx) })
		})
		if err := d.kafka.Share(ctx, d.config.Kafka.Group, m.assign); err != nil {
			fail(fatal{err})
		}
		wg.Wait()
		leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		_ = m.store.Leave(leaving, m.id) // or else they lapse
	}
	if cause := context.Cause(ctx); errors.As(cause, new(fatal)) {
		return cause
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// join opens the buckets, gives a new cluster its first state, and loads the state.
func (m *member) join(ctx context.Context) (done bool, err error) {
	if !m.link.IsConnected() {
		return false, nil // the link says why
	}
	m.store, err = cluster.Open(ctx, m.link.Conn, m.config.NATS.Prefix, true)
	if errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) {
		return false, fatal{fmt.Errorf("--cluster needs JetStream: %w", err)}
	}
	if err != nil {
		return false, fmt.Errorf("its JetStream buckets: %w", err)
	}
	if _, err = m.store.Pointer(ctx); errors.Is(err, cluster.ErrNoState) {
		err = m.seed(ctx)
	}
	if err == nil {
		err = m.refresh(ctx)
	}
	if err == nil {
		m.log.Info().Str("instance", m.id).Uint64("seq", m.state.Seq).Msg("joined the cluster")
		m.publisher.Fence(func(ctx context.Context) (uint64, error) {
			p, err := m.store.Pointer(ctx)
			return p.Seq, err
		})
	}
	return err == nil, err
}

// seed starts a cluster from the newest snapshot in the data folder, if there is one.
func (m *member) seed(ctx context.Context) error {
	first, err := emptySnapshot(m.config)
	if entries, _ := snapshot.List(m.config.DataDir); len(entries) > 0 {
		if m.folder == nil {
			err = m.openFolder()
		}
		first = m.restored
	}
	if err != nil {
		return fatal{err}
	}
	if _, _, err := m.commitState(ctx, cluster.Pointer{Settings: m.config.Shared()}, first); err != nil {
		if _, lost := m.store.Pointer(ctx); lost == nil && first.Documents.Consumed == 0 {
			return nil // another instance came first
		}
		return err
	}
	m.log.Warn().Uint64("consumed", first.Documents.Consumed).Msg("NATS held no state, so this instance has started a new cluster")
	return nil
}

func (m *member) commitState(ctx context.Context, from cluster.Pointer, s *snapshot.Snapshot) (cluster.Pointer, int, error) {
	var b bytes.Buffer
	s.Written = time.Now().UTC()
	if err := s.Write(&b); err != nil {
		return from, 0, err
	}
	next, err := m.store.Commit(ctx, from, s.Seq, b.Bytes())
	return next, b.Len(), err
}

// load returns the state that a pointer names.
func (m *member) load(ctx context.Context, p cluster.Pointer) (*snapshot.Snapshot, error) {
	var differences []string
	mine := m.config.Shared()
	for _, name := range slices.Sorted(maps.Keys(mine)) {
		if theirs, ok := p.Settings[name]; ok && theirs != mine[name] {
			differences = append(differences, fmt.Sprintf("--%s is %q here and %q there", name, mine[name], theirs))
		}
	}
	if differences != nil {
		return nil, fatal{fmt.Errorf("this instance's settings differ from the cluster's: %s", strings.Join(differences, "; "))}
	}
	data, err := m.store.Get(ctx, p.Object)
	if err != nil {
		return nil, err
	}
	s, err := snapshot.Decode(data, m.config.Model)
	if err != nil {
		return nil, fatal{fmt.Errorf("the cluster's state, %s, is %w", p.Object, err)}
	}
	return s, nil
}

// refresh loads the newest state if it is new, and shows it.
func (m *member) refresh(ctx context.Context) error {
	p, err := m.store.Pointer(ctx)
	if err != nil || p.Revision <= m.pointer.Revision {
		return err
	}
	s, err := m.load(ctx, p)
	if err == nil {
		m.pointer, m.state = p, s
		m.board.show(s)
	}
	return err
}

func (m *member) assign(partitions []ingest.Partition) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.partitions = partitions
	m.log.Info().Int("partitions", len(partitions)).Msg("the group has rebalanced")
}

func (m *member) assigned() []ingest.Partition {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.partitions
}

func (m *member) leads() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return time.Now().Before(m.leadsUntil)
}

func (m *member) beat(ctx context.Context) (done bool, err error) {
	problems, started := m.Status().Problems, time.Now()
	m.mu.Lock()
	me, mergeSeconds := message.Instance{ID: m.id, Partitions: len(m.partitions), Lag: m.kafka.Lag(), DeltaBytes: m.deltaBytes, Problems: problems}, m.mergeSeconds
	m.mu.Unlock()
	lease, err := m.store.Beat(ctx, me, mergeSeconds)
	if err != nil || lease.Leader == "" {
		return false, err
	}
	lease.Instance = m.id
	m.board.edit(func(s *message.Status) { s.Cluster = &lease })
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.leadsUntil = (time.Time{}); lease.Leader == m.id {
		m.leadsUntil = started.Add(cluster.LeaseTime)
	}
	return false, nil
}
