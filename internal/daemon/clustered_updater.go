package daemon

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/streamd/streamd/internal/daemon/cluster"
)

// leaderUpdater implements [cluster.Updater]. It also commits the offsets of each state that it saves.
type leaderUpdater struct {
	updater        *updater
	stopCommitting context.CancelFunc
	committing     sync.WaitGroup
}

func startLeaderUpdater(ctx context.Context, u *updater, offsets offsetCommitter) *leaderUpdater {
	u.resume()
	ctx, cancel := context.WithCancel(ctx)
	l := &leaderUpdater{updater: u, stopCommitting: cancel}
	l.committing.Go(func() { offsets.run(ctx, u.saved) })
	return l
}

func (l *leaderUpdater) Adopt(delta []byte, claim cluster.Claim) error {
	return l.updater.adopt(delta, progress{counts: claim.Counts, positions: claim.To, gaps: claim.Gaps})
}

func (l *leaderUpdater) Update(ctx context.Context) error {
	l.updater.solve(ctx)
	return errors.Join(ctx.Err(), l.updater.save())
}

func (l *leaderUpdater) Delay(started time.Time) time.Duration { return l.updater.delay(started) }

func (l *leaderUpdater) Close() {
	l.updater.withdraw()
	l.stopCommitting()
	l.committing.Wait()
}
