package daemon

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/streamd/streamd/internal/daemon/cluster"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// term is one spell as leader. It is the keeper's store, and ends at the first
// failure: whatever was merged since the last commit is then thrown away.
type term struct {
	*member
	ctx               context.Context
	keeper            *keeper
	current, previous cluster.Pointer
}

// Save commits a state.
func (t *term) Save(s *snapshot.Snapshot) (int64, error) {
	next, size, err := t.commitState(t.ctx, t.current, s)
	if err == nil {
		t.current, t.previous = next, t.current
	}
	return int64(size), err
}

// lead merges, solves and publishes for as long as this instance has the lease.
func (m *member) lead(ctx context.Context) error {
	if !m.leads() {
		return nil
	}
	p, err := m.store.Pointer(ctx)
	if err != nil {
		return err
	}
	state, err := m.load(ctx, p)
	if err != nil {
		return err
	}
	m.log.Info().Uint64("seq", state.Seq).Msg("leading the cluster")
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer m.board.saving.Forget("")
	defer m.board.solving.Forget("")
	defer m.publisher.Withdraw()

	t := &term{member: m, ctx: ctx, current: p}
	t.keeper = m.newKeeper(state, t)
	t.keeper.resume()
	wg.Go(func() { m.commitOffsets(ctx, t.keeper.saved) })
	for m.leads() && ctx.Err() == nil {
		started := time.Now()
		if err := t.round(); err != nil {
			return err
		}
		m.link.Health.Report("leader", nil)
		pause(ctx, m.rest(started))
	}
	return nil
}

func (t *term) round() error {
	names, err := t.store.Deltas(t.ctx)
	if err != nil {
		return err
	}
	started := time.Now()
	for _, name := range names {
		if err := t.adopt(name); err != nil {
			return err
		}
	}
	if len(names) > 0 {
		t.mu.Lock()
		t.mergeSeconds = time.Since(started).Seconds() / float64(len(names))
		t.mu.Unlock()
	}
	if t.keeper.due() {
		t.keeper.solve(t.ctx, func(online.Basis) {})
	}
	before := t.current.Revision
	if err := errors.Join(t.ctx.Err(), t.keeper.save()); err != nil {
		return err
	}
	for _, name := range names {
		if err := t.store.Remove(t.ctx, name); err != nil {
			return err
		}
	}
	if t.current.Revision == before {
		return nil
	}
	return t.store.Prune(t.ctx, t.previous) // which some may still be reading
}

// adopt merges a delta if it follows on the state. Otherwise it is dropped, and its owner reads again.
func (t *term) adopt(name string) error {
	data, err := t.store.Get(t.ctx, name)
	if errors.Is(err, cluster.ErrGone) {
		return nil
	}
	if err != nil {
		return err
	}
	claim, delta, err := cluster.Decode(data)
	if err == nil {
		if stale := claim.Check(t.keeper.state); stale != nil {
			t.log.Debug().AnErr("because", stale).Msg("dropped a delta")
			return nil
		}
		err = t.keeper.state.Engine.Adopt(delta)
	}
	if t.board.minor.Report("delta", wrap("an instance handed in a delta that cannot be read", err)); err == nil {
		t.keeper.record(cut{counts: claim.Counts, positions: claim.To, gaps: claim.Gaps})
	}
	return nil
}
