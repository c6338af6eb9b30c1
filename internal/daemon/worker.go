package daemon

import (
	"context"
	"slices"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/cluster"
)

// shift is one run of a worker: on one set of partitions, in one basis, from recorded positions.
type shift struct {
	*member
	consumer *consumer
	mine     []ingest.Partition
	basis    uint64
	from     ingest.Positions // where the next delta begins
	handed   string           // the delta that the leader has not dealt with yet
	lastCut  time.Time
}

// work folds until what it folds could no longer be accepted. The next call reads again from the recorded positions.
func (m *member) work(ctx context.Context) error {
	if err := m.refresh(ctx); err != nil {
		return err
	}
	s := &shift{member: m, mine: m.assigned(), basis: m.state.Engine.Rebases(), from: slices.Clone(m.state.Positions), lastCut: time.Now()}
	running, stop := context.WithCancel(ctx)
	start, folder := m.state.Positions, m.state.Engine.NewFolder()
	folder.FollowRemote(m.state.Engine)
	folder.Cut() // so that the first delta has that floor too
	s.consumer = m.startConsumer(running, folder, func(ctx context.Context, out chan<- *ingest.Batch) error {
		return m.kafka.RunOn(ctx, s.mine, start, out)
	})
	defer func() {
		stop()
		<-s.consumer.done
	}()
	for {
		select {
		case <-s.consumer.done:
			if err := explainGap(s.consumer.err); err != nil {
				return fatal{err}
			}
			return nil
		case <-time.After(m.poll):
		}
		if ok, err := s.keepUp(ctx); !ok || err != nil {
			return err
		}
		m.link.Health.Report("worker", nil)
		if s.handed == "" && (len(s.consumer.urgent) > 0 || time.Since(s.lastCut) >= m.config.Interval) {
			if err := s.handIn(ctx); err != nil {
				return err
			}
		}
	}
}

// keepUp follows the state, and says whether the shift can go on.
func (s *shift) keepUp(ctx context.Context) (bool, error) {
	// The leader removes a delta after it has moved the pointer, so this is asked first.
	if s.handed != "" {
		waits, err := s.store.Waits(ctx, s.handed)
		if err != nil {
			return false, err
		}
		if !waits {
			s.handed = ""
		}
	}
	before := s.state
	if err := s.refresh(ctx); err != nil {
		return false, err
	}
	if s.state.Engine.Rebases() != s.basis || !slices.Equal(s.assigned(), s.mine) {
		return false, nil
	}
	if s.state != before {
		s.consumer.do(func() { s.consumer.folder.FollowRemote(s.state.Engine) })
	}
	if s.handed != "" {
		return true, nil
	}
	for _, p := range s.mine {
		from, _ := s.from.Find(p)
		if recorded, _ := s.state.Positions.Find(p); recorded != from {
			return false, nil
		}
	}
	s.from = slices.Clone(s.state.Positions)
	return true, nil
}

func (s *shift) handIn(ctx context.Context) error {
	c := s.consumer.cut()
	select {
	case <-s.consumer.urgent:
	default:
	}
	if s.lastCut = time.Now(); len(c.positions) == 0 {
		return nil
	}
	claim := cluster.Claim{Basis: s.basis, To: c.positions, Counts: c.counts, Gaps: c.gaps}
	for _, to := range c.positions {
		if from, ok := s.from.Find(to.Partition); ok {
			claim.From.Set(from)
		}
	}
	data, err := claim.Encode(c.delta)
	if err != nil {
		return err
	}
	s.from.Set(c.positions...)
	s.handed, err = s.store.HandIn(ctx, data)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.deltaBytes = len(data)
	return err
}
