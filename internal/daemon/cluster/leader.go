package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/internal/base/health"
	"github.com/streamd/streamd/snapshot"
)

// leader merges the workers' deltas into the state while this instance holds the lease.
type leader struct {
	states     stateStore
	newUpdater func(context.Context, *snapshot.Snapshot, SaveFunc) Updater
	holdsLease func() bool
	merged     func(secondsPerDelta float64)

	health, warnings *health.Tracker
	log              zerolog.Logger
}

// leadership is the state of one unbroken period as leader. It ends at the
// first failure, and whatever was merged since the last commit is discarded with it.
type leadership struct {
	state             *snapshot.Snapshot
	updater           Updater
	current, previous Pointer
}

// lead runs rounds until the lease is lost or a round fails. Without the lease it returns at once.
func (l *leader) lead(ctx context.Context) error {
	if !l.holdsLease() {
		return nil
	}
	period, err := l.takeOver(ctx)
	if err != nil {
		return err
	}
	defer period.updater.Close()
	for l.holdsLease() && ctx.Err() == nil {
		started := time.Now()
		if err := l.round(ctx, period); err != nil {
			return err
		}
		l.health.Report(leaderTask, nil)
		sleep(ctx, period.updater.Delay(started))
	}
	return nil
}

// takeOver loads the committed state, and starts an updater that saves by committing its successors.
func (l *leader) takeOver(ctx context.Context) (*leadership, error) {
	pointer, err := l.states.store.Pointer(ctx)
	if err != nil {
		return nil, err
	}
	state, err := l.states.load(ctx, pointer)
	if err != nil {
		return nil, err
	}
	l.log.Info().Uint64("seq", state.Seq).Msg("leading the cluster")
	period := &leadership{state: state, current: pointer}
	period.updater = l.newUpdater(ctx, state, func(s *snapshot.Snapshot) (int64, error) {
		next, size, err := l.states.commit(ctx, period.current, s)
		if err == nil {
			period.current, period.previous = next, period.current
		}
		return int64(size), err
	})
	return period, nil
}

// round merges the pending deltas and updates the state. It removes the deltas
// only after the commit, so a worker that finds its delta gone can see the outcome in the state.
func (l *leader) round(ctx context.Context, period *leadership) error {
	store := l.states.store
	names, err := store.deltas(ctx)
	if err != nil {
		return err
	}
	started := time.Now()
	for _, name := range names {
		if err := l.merge(ctx, period, name); err != nil {
			return err
		}
	}
	if len(names) > 0 {
		l.merged(time.Since(started).Seconds() / float64(len(names)))
	}
	before := period.current.Revision
	if err := period.updater.Update(ctx); err != nil {
		return err
	}
	for _, name := range names {
		if err := store.remove(ctx, name); err != nil {
			return err
		}
	}
	if period.current.Revision == before {
		return nil
	}
	// The previous state is kept, because other instances may still be reading it.
	return store.prune(ctx, period.previous)
}

// merge adds a delta to the state, unless it is stale or unreadable. Its worker then reads the records again.
func (l *leader) merge(ctx context.Context, period *leadership, name string) error {
	data, err := l.states.store.Get(ctx, name)
	if errors.Is(err, errGone) {
		return nil
	}
	if err != nil {
		return err
	}
	claim, delta, err := decodeDelta(data)
	if err == nil {
		if stale := claim.check(period.state); stale != nil {
			l.log.Debug().AnErr("because", stale).Msg("dropped a delta")
			return nil
		}
		err = period.updater.Adopt(delta, claim)
	}
	l.warnings.Report("delta", health.Wrap("an instance handed in a delta that cannot be read", err))
	return nil
}
