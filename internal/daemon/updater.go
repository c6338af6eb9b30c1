package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

const (
	// firstDocuments is how many documents the first solve waits for. Fewer give a model sooner, and a noisier one.
	firstDocuments = 200
	// keptGaps is how many of the latest gaps the state lists. More give a longer history, and a larger status.
	keptGaps = 20
	// keptEvents is how many events are kept while snapshots or NATS fail. More lose fewer in a long failure, and enlarge the snapshots.
	keptEvents = 1000
	// minDelayShare is the shortest delay after an update, as a share of the time that
	// the update took. A half leaves folding a third of the time to itself, however
	// short the interval. More reads a backlog faster, and updates the model less often.
	minDelayShare = 0.5
)

// updaterOptions is all that an updater is handed, besides its state and the means to save it.
type updaterOptions struct {
	interval    time.Duration
	topWords    int
	stopWords   []string
	keepWords   []string
	pins        []online.Pin
	kafkaTopics []string

	publisher *publish.Publisher
	status    *status
	log       zerolog.Logger
}

// writeFunc durably stores an update of a state, or the whole state if the update is nil. It returns the size of what it wrote.
type writeFunc = func(*snapshot.Snapshot, *snapshot.Update) (int64, error)

// updater owns the state, and belongs to one goroutine. It always saves a model
// before it publishes it, so a seq never decreases or names two models, even after a crash.
type updater struct {
	updaterOptions
	state  *snapshot.Snapshot
	driver *online.Driver // of the state's engine
	write  writeFunc
	saved  chan ingest.Positions // holds the positions of the newest snapshot

	journal journal

	unsaved  bool           // positions have moved since the last snapshot
	needsSeq bool           // the model has not been saved under a seq of its own
	events   []online.Event // to be published with that seq
	failedAt uint64         // the number of documents at the last solve that failed

	// savedEvents are those of the newest snapshot. Each is carried into later snapshots until it has been published.
	savedEvents []message.Event

	halfLife halfLifeMonitor
}

func newUpdater(o updaterOptions, state *snapshot.Snapshot, write writeFunc) *updater {
	intake.SetWords(state.Engine, o.stopWords, o.keepWords)
	if err := state.Engine.SetPins(o.pins); err != nil { // Loading the settings has checked them, unless a program made its own.
		o.status.warnings.Report("pinned topics", err)
	}
	return &updater{updaterOptions: o, state: state, driver: online.NewDriver(state.Engine), write: write, saved: make(chan ingest.Positions, 1)}
}

// resume passes on the positions, the model and the events of a restored state.
func (u *updater) resume() {
	u.offerPositions()
	if u.state.Engine.Model() == nil {
		return
	}
	for _, raw := range u.state.Events {
		var e message.Event
		if err := json.Unmarshal(raw, &e); err == nil {
			e.Topic.Examples = u.state.Engine.Options().Examples.Limit(e.Topic.Examples) // They may have been saved under another setting.
			u.savedEvents = append(u.savedEvents, e)
		}
	}
	u.publisher.Resume(message.Of(u.state).Top(u.topWords), u.savedEvents)
}

// withdraw drops the unpublished messages and the reported problems of an updater that is no longer in charge.
func (u *updater) withdraw() {
	u.publisher.Withdraw()
	u.status.solving.Forget("")
	u.status.saving.Forget("")
	u.status.warnings.Forget(halfLifeWarning)
}

// merge adds a delta of this process's consumer to the state. A small one goes in
// as the bytes that the journal keeps, so that a replay does exactly the same.
func (u *updater) merge(delta *online.Delta, p progress) error {
	if delta.Documents() == 0 {
		u.record(p)
		return nil
	}
	if u.journal.replayable && delta.Documents() <= online.SmallDelta {
		var b bytes.Buffer
		if delta.Save(&b) == nil && u.adopt(b.Bytes(), p) == nil {
			return nil
		}
	}
	u.journal.interrupt()
	if err := u.driver.Merge(delta); err != nil {
		return err
	}
	u.record(p)
	return nil
}

// adopt adds an encoded delta to the state.
func (u *updater) adopt(delta []byte, p progress) error {
	e, started := u.state.Engine, time.Now()
	before := e.Documents()
	if err := e.Adopt(delta); err != nil {
		return err
	}
	u.journal.adopted(delta, e.Documents()-before, time.Since(started))
	u.record(p)
	return nil
}

func (u *updater) record(p progress) {
	s := u.state
	s.Documents = s.Documents.Plus(p.counts)
	s.Positions = slices.Clone(s.Positions) // Other goroutines still read the old slice.
	s.Positions.Set(p.positions...)
	for _, gap := range p.gaps {
		s.Missed += gap.Missed()
	}
	s.Gaps = lastOf(slices.Concat(s.Gaps, p.gaps), keptGaps)
	u.unsaved = u.unsaved || len(p.positions) > 0
}

func lastOf[S ~[]E, E any](s S, n int) S { return s[max(0, len(s)-n):] }

// solveIsDue reports whether there are enough documents, and whether they or
// the settings have changed. A solve that failed is not repeated on the same documents.
func (u *updater) solveIsDue() bool {
	e := u.state.Engine
	return e.Documents() >= firstDocuments && e.Documents() != u.failedAt && (e.Documents() != u.state.SolvedDocuments || e.Outdated())
}

// solve computes a new model if one is due. A failure goes to the status, and the last model stays.
func (u *updater) solve(ctx context.Context) {
	if !u.solveIsDue() {
		return
	}
	s, started := u.state, time.Now()
	u.status.warnings.Report(halfLifeWarning, u.halfLife.check(s.Engine.Options().HalfLife, s.Engine.Decay(), s.Engine.Documents(), started))
	model, err := u.driver.Solve(ctx)
	u.journal.solved(time.Since(started), err)
	if ctx.Err() != nil && err != nil {
		return
	}
	u.status.noteSolve(time.Since(started), err)
	if err != nil {
		u.failedAt = s.Engine.Documents()
		return
	}
	s.Solved, s.SolvedDocuments = time.Now().UTC().Truncate(time.Millisecond), s.Engine.Documents()
	s.History = s.History.With(s.Solved, model)
	u.needsSeq, u.events = true, lastOf(append(u.events, model.Events...), keptEvents)
}

// save stores the state if anything has changed, and then publishes its model if that is new.
func (u *updater) save() error {
	s, taken := u.state, u.publisher.State().Taken
	if taken >= s.Seq && taken > 0 {
		u.log.Warn().Uint64("seq", taken).Msg("NATS holds a model with a later seq, so numbering goes on from there")
		u.needsSeq = true
		u.journal.interrupt() // Recovery from a damaged journal relies on each record using at most one seq.
	}
	if !u.unsaved && !u.needsSeq {
		return nil
	}
	s.KafkaTopics = u.kafkaTopics
	var events, unpublished []message.Event
	if u.needsSeq {
		// The seq is used up even if saving fails, because the file may have reached the disk.
		s.Seq, s.Events = max(s.Seq, taken)+1, nil
		for _, e := range u.events {
			events = append(events, message.NewEvent(message.Of(s), e))
		}
		unpublished = lastOf(append(message.EventsAfter(u.savedEvents, u.publisher.State().Published), events...), keptEvents)
		for _, e := range unpublished {
			raw, err := json.Marshal(e)
			if err != nil {
				return err
			}
			s.Events = append(s.Events, raw)
		}
	}
	if err := u.store(); err != nil {
		return err
	}
	u.status.setState(s)
	u.offerPositions()
	if u.needsSeq {
		u.savedEvents = unpublished
		u.publish(events)
	}
	u.unsaved, u.needsSeq, u.events = false, false, nil
	return nil
}

// saveWhole is save for a clean stop. It leaves all of the state in one snapshot.
func (u *updater) saveWhole() error {
	u.unsaved = u.unsaved || u.journal.records > 0
	u.journal.interrupt()
	return u.save()
}

// store writes a journal record or a whole snapshot, whichever is due.
func (u *updater) store() error {
	started := time.Now()
	update := u.journal.next(started)
	size, err := u.write(u.state, update)
	switch {
	case err != nil:
		u.journal.interrupt()
	case update != nil:
		u.journal.appended(size)
	default:
		u.journal.restart(u.state, size, started)
	}
	u.status.noteSave(u.journal.snapshotBytes, time.Since(started), err)
	return err
}

func (u *updater) publish(events []message.Event) {
	model := message.Of(u.state).Top(u.topWords)
	u.status.addEvents(events)
	u.publisher.Offer(model, events)
	entry := u.log.Debug()
	if model.Seq == 1 {
		entry = u.log.Info()
	}
	entry.Uint64("seq", model.Seq).Int("topics", len(model.Topics)).Uint64("documents", model.Documents).Msg("a new model")
	for _, e := range events {
		entry := u.log.Info().Uint64("seq", e.Seq).Int("topic", e.Topic.ID).Str("event", string(e.Event)).Str("label", e.Topic.Label)
		if b := e.Topic.Burst; b != nil {
			entry = entry.Int("documents", b.Documents).Float64("usual", b.Usual)
		}
		if e.Event == online.Emerged || e.Event == online.Faded {
			entry.Msg("a story has " + string(e.Event))
		} else {
			entry.Msg("a topic has changed")
		}
	}
}

// offerPositions replaces the positions that wait for the offset committer. It never blocks.
func (u *updater) offerPositions() {
	select {
	case <-u.saved:
	default:
	}
	u.saved <- u.state.Positions
}

// delay returns how long to wait after an update that began at the given time.
func (u *updater) delay(started time.Time) time.Duration {
	took := time.Since(started)
	return max(u.interval-took, time.Duration(minDelayShare*float64(took)))
}
