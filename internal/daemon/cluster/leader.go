package cluster

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/internal/base/health"
	"github.com/streamd/streamd/snapshot"
)

const (
	// snapshotsOnlyTime is how long a leader commits only whole snapshots once an instance has asked for that.
	// A longer time interrupts such an instance less often, and sends more after it has left.
	snapshotsOnlyTime = time.Hour
	// lastSnapshotTimeout is how long a stopping leader tries to commit a whole snapshot.
	// Waiting longer delays the exit; giving up leaves the next leader a journal to replay.
	lastSnapshotTimeout = 3 * time.Second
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
	state          *snapshot.Snapshot
	updater        Updater
	current        Pointer
	snapshotsUntil time.Time // no records are committed before this time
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
	if ctx.Err() != nil && period.current.Records > 0 {
		stopping, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastSnapshotTimeout)
		defer cancel()
		_, _ = l.commit(stopping, period, nil) // If this fails, the journal still holds everything.
	}
	return nil
}

// takeOver loads the committed state, and starts an updater that saves by committing its successors.
func (l *leader) takeOver(ctx context.Context) (*leadership, error) {
	var flaw error
	period := new(leadership)
	err := l.states.store.readNewest(ctx, func(p Pointer) (err error) {
		period.current = p
		period.state, flaw, err = l.states.load(ctx, p)
		return err
	})
	if err != nil {
		return nil, err
	}
	l.log.Info().Uint64("seq", period.state.Seq).Msg("leading the cluster")
	if flaw != nil {
		l.log.Warn().Err(flaw).Msg("kept what the journal gives, and went on under a new seq")
		if _, err := l.commit(ctx, period, nil); err != nil {
			return nil, err
		}
	}
	period.updater = l.newUpdater(ctx, period.state, func(_ *snapshot.Snapshot, u *snapshot.Update) (int64, error) {
		return l.commit(ctx, period, u)
	})
	return period, nil
}

// commit stores an update of the state, or the whole state if the update is nil. It returns how many bytes that took.
func (l *leader) commit(ctx context.Context, period *leadership, u *snapshot.Update) (int64, error) {
	if u != nil && time.Now().After(period.snapshotsUntil) {
		next, size, err := l.states.commitUpdate(ctx, period.current, period.state, *u)
		period.current = next
		return int64(size), err
	}
	next, size, err := l.states.commit(ctx, period.current, period.state)
	period.current = next
	return int64(size), err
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
	before := period.current.Object
	if err := period.updater.Update(ctx); err != nil {
		return err
	}
	if period.current.Records > 0 && time.Now().Before(period.snapshotsUntil) {
		if _, err := l.commit(ctx, period, nil); err != nil {
			return err
		}
	}
	for _, name := range names {
		if err := store.remove(ctx, name); err != nil {
			return err
		}
	}
	if period.current.Object == before {
		return nil
	}
	// The previous state is kept, because other instances may still be reading it, and for a rollback.
	return store.prune(ctx, period.current.Previous)
}

// merge adds a delta to the state, unless it is stale or unreadable. Its worker then reads the records again.
func (l *leader) merge(ctx context.Context, period *leadership, name string) error {
	data, err := l.states.store.Get(ctx, name)
	if isMissing(err) {
		return nil
	}
	if err != nil {
		return err
	}
	claim, delta, err := decodeDelta(data)
	if err == nil && claim.WantsSnapshots {
		l.log.Warn().Msg("an instance cannot replay this one's journal, so whole snapshots are sent: run one version on one kind of processor")
		period.snapshotsUntil = time.Now().Add(snapshotsOnlyTime)
		return nil
	}
	if err == nil {
		if stale := claim.check(period.state); stale != nil {
			l.log.Debug().AnErr("because", stale).Msg("dropped a delta")
			// If it is this leader's state that is stale, no delta will fit it, and no commit will show that.
			return l.states.store.checkNewest(ctx, period.current)
		}
		err = period.updater.Adopt(delta, claim)
	}
	l.warnings.Report("delta", health.Wrap("an instance handed in a delta that cannot be read", err))
	return nil
}
