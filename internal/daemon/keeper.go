package daemon

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

const (
	firstDocuments = 200 // before the first solve
	keptGaps       = 20
	keptEvents     = 1000 // while snapshots fail
)

// store keeps snapshots durably, and returns the size of each.
type store interface {
	Save(*snapshot.Snapshot) (int64, error)
}

// keeper owns the state. Its order is solve, save, publish, so that a seq never goes back or names two models.
type keeper struct {
	*Daemon
	state *snapshot.Snapshot
	store store
	saved chan ingest.Positions // of the newest snapshot

	unsaved    bool           // the state has changed
	unnumbered bool           // its model needs a seq
	events     []online.Event // that go with that seq
	tried      uint64         // documents there were at the last solve that failed
}

func (d *Daemon) newKeeper(state *snapshot.Snapshot, s store) *keeper {
	return &keeper{Daemon: d, state: state, store: s, saved: make(chan ingest.Positions, 1)}
}

// resume publishes a restored model.
func (k *keeper) resume() {
	k.offerPositions()
	if k.state.Engine.Model() == nil {
		return
	}
	var events []message.Event
	for _, raw := range k.state.Events {
		var e message.Event
		if json.Unmarshal(raw, &e) == nil {
			events = append(events, e)
		}
	}
	k.publisher.Resume(message.Of(k.state).Top(k.config.TopWords), events)
}

func (k *keeper) merge(c cut) error {
	if err := k.state.Engine.Merge(c.delta); err != nil {
		return err
	}
	k.record(c)
	return nil
}

// record takes in all of a cut but its delta.
func (k *keeper) record(c cut) {
	s := k.state
	s.Documents, s.Positions = s.Documents.Plus(c.counts), slices.Clone(s.Positions) // others hold the old ones
	s.Positions.Set(c.positions...)
	for _, gap := range c.gaps {
		s.Missed += gap.Missed()
	}
	s.Gaps = lastOf(slices.Concat(s.Gaps, c.gaps), keptGaps)
	k.unsaved = k.unsaved || len(c.positions) > 0
}

func lastOf[S ~[]E, E any](s S, n int) S { return s[max(0, len(s)-n):] }

// due says whether there is anything to solve.
func (k *keeper) due() bool {
	e := k.state.Engine
	return e.Documents() >= firstDocuments && e.Documents() != k.tried && (e.Documents() != k.state.SolvedDocuments || e.Outdated())
}

// update solves if that is due, and saves and publishes what has changed. It
// passes the basis to follow as soon as that is settled.
func (k *keeper) update(ctx context.Context, follow func(online.Basis)) {
	if k.due() {
		k.solve(ctx, follow)
	}
	if ctx.Err() == nil {
		_ = k.save() // it is on the board, and the next update tries again
	}
}

func (k *keeper) solve(ctx context.Context, follow func(online.Basis)) {
	e, started := k.state.Engine, time.Now()
	err := e.Adapt(ctx)
	var model *online.Model
	if err == nil {
		follow(e.Basis())
		model, err = e.Solve(ctx)
	}
	if ctx.Err() != nil && err != nil {
		return
	}
	if k.board.solved(time.Since(started), err); err != nil {
		k.tried = e.Documents()
		return
	}
	follow(e.Basis())
	k.state.Solved, k.state.SolvedDocuments = time.Now().UTC().Truncate(time.Millisecond), e.Documents()
	k.state.History = k.state.History.With(k.state.Solved, model)
	k.unnumbered, k.events = true, lastOf(append(k.events, model.Events...), keptEvents)
}

// save writes a snapshot if anything has changed, and then publishes its model if that is new.
func (k *keeper) save() error {
	s, taken := k.state, k.publisher.State().Taken
	if taken >= s.Seq && taken > 0 {
		k.log.Warn().Uint64("seq", taken).Msg("NATS holds a model with a later seq, so numbering goes on from there")
		k.unnumbered = true
	}
	if !k.unsaved && !k.unnumbered {
		return nil
	}
	s.KafkaTopics = k.config.Kafka.Topics
	var events []message.Event
	if k.unnumbered {
		// A seq is spent even if saving fails, since the file may have reached the disk.
		s.Seq, s.Events = max(s.Seq, taken)+1, nil
		for _, e := range k.events {
			events = append(events, message.NewEvent(message.Of(s).Stamp, e))
			raw, err := json.Marshal(events[len(events)-1])
			if err != nil {
				return err
			}
			s.Events = append(s.Events, raw)
		}
	}
	started := time.Now()
	size, err := k.store.Save(s)
	if k.board.saved(size, time.Since(started), err); err != nil {
		return err
	}
	k.board.show(s)
	k.offerPositions()
	if k.unnumbered {
		k.announce(events)
	}
	k.unsaved, k.unnumbered, k.events = false, false, nil
	return nil
}

func (k *keeper) announce(events []message.Event) {
	model := message.Of(k.state).Top(k.config.TopWords)
	k.publisher.Offer(model, events)
	entry := k.log.Debug()
	if model.Seq == 1 {
		entry = k.log.Info()
	}
	entry.Uint64("seq", model.Seq).Int("topics", len(model.Topics)).Uint64("documents", model.Documents).Msg("a new model")
	for _, e := range events {
		k.log.Info().Uint64("seq", e.Seq).Int("topic", e.Topic.ID).Str("event", string(e.Event)).Msg("a topic has changed")
	}
}

func (k *keeper) offerPositions() {
	select {
	case <-k.saved:
	default:
	}
	k.saved <- k.state.Positions
}
