package daemon

import (
	"maps"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/health"
	"github.com/streamd/streamd/internal/base/version"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// status is where the daemon's goroutines record what they have done. It is safe for concurrent use.
type status struct {
	solving, saving *health.Tracker
	warnings        *health.Tracker // problems that stop nothing
	replicas        *health.Tracker // the streams that have too few
	log             zerolog.Logger

	mu      sync.Mutex
	current message.Status
	newest  *message.Model // with all its words
	chosen  int            // the number of topics that was last logged, under --topics auto
}

func newStatus(topicsAsked int, kafkaTopics []string, subject string, log zerolog.Logger) *status {
	return &status{
		solving:  health.NewTracker(log, "the solver"),
		saving:   health.NewTracker(log, "saving"),
		warnings: health.NewTracker(log, "the stream"),
		replicas: health.NewTracker(log, "replication"),
		log:      log,
		current: message.Status{
			Schema: message.Schema, Version: version.String(), Started: time.Now().UTC(),
			Model: message.ModelStatus{
				TopicsAsked: topicsAsked, Needs: firstDocuments,
				// Each counter starts at zero, so that a monitor sees its first event as a rise.
				Events: map[online.EventKind]uint64{online.Emerged: 0, online.Faded: 0, online.Born: 0, online.Surged: 0, online.Retired: 0},
			},
			Kafka: message.KafkaStatus{Topics: kafkaTopics},
			NATS:  message.NATSStatus{Subject: subject},
		},
	}
}

// model returns the newest saved model with all its words, or nil if there is none yet.
func (st *status) model() *message.Model {
	st.mu.Lock()
	defer st.mu.Unlock()
	return st.newest
}

// edit calls change with the lock held.
func (st *status) edit(change func(*message.Status)) {
	st.mu.Lock()
	defer st.mu.Unlock()
	change(&st.current)
}

func (st *status) addNote(text string) {
	st.edit(func(s *message.Status) { s.Notes = append(s.Notes, text) })
}

func (st *status) addCounts(counts ingest.Counts) {
	st.edit(func(s *message.Status) { s.Documents = s.Documents.Plus(counts) })
}

// addDeadLetters counts n rejected records as sent, or as lost if there is an error.
func (st *status) addDeadLetters(n uint64, err error) {
	st.edit(func(s *message.Status) {
		if err == nil {
			s.Kafka.DeadLetters += n
		} else {
			s.Kafka.DeadLettersLost += n
		}
	})
	st.warnings.Report("dead letters", health.Wrap("rejected records are counted but not passed on", err))
}

func (st *status) addEvents(events []message.Event) {
	st.edit(func(s *message.Status) {
		s.Model.Events = maps.Clone(s.Model.Events) // Earlier reports still read the old map.
		for _, e := range events {
			s.Model.Events[e.Event]++
		}
	})
}

// notePause records how long a cut held up the consumer.
func (st *status) notePause(took time.Duration) {
	st.edit(func(s *message.Status) { s.Model.PauseSeconds = max(s.Model.PauseSeconds, took.Seconds()) })
}

func (st *status) noteSolve(took time.Duration, err error) {
	st.solving.Report("", health.Wrap("the last solve failed, so the model before it stands", err))
	st.edit(func(s *message.Status) {
		s.Model.SolveSeconds = took.Seconds()
		if err != nil {
			s.Model.Failures++
		}
	})
}

func (st *status) noteSave(size int64, took time.Duration, err error) {
	st.saving.Report("", health.Wrap("no snapshot can be written, so no model is published, though folding goes on", err))
	if err == nil {
		st.edit(func(s *message.Status) { s.Snapshot.Bytes, s.Snapshot.Seconds = size, took.Seconds() })
	}
}

// setState records a state that has been saved. It ignores one that is older
// than the last, because a cluster's worker and its leader both call it.
func (st *status) setState(state *snapshot.Snapshot) {
	st.edit(func(s *message.Status) {
		if state.Seq < s.Seq || state.Documents.Consumed < s.Snapshot.Consumed {
			return
		}
		if s.Documents.Consumed < state.Documents.Consumed {
			s.Documents = state.Documents
		}
		s.Seq, s.Snapshot.Written, s.Snapshot.Consumed = state.Seq, state.Written, state.Documents.Consumed
		s.Kafka.Missed, s.Kafka.Gaps, s.Model.Rebases = state.Missed, state.Gaps, state.Engine.Rebases()
		if c := state.Engine.Choice(); c.Topics > 0 && c.Topics != st.chosen {
			st.chosen, s.Model.TopicsAsked = c.Topics, c.Topics
			st.log.Info().Int("topics", c.Topics).Msg(message.Chosen(c))
		}
		if m := state.Engine.Model(); m != nil {
			st.newest = new(message.Of(state))
			s.Model.Topics, s.Model.Residual, s.Model.Iterations = len(m.Topics), m.Residual, m.Iterations
			s.Model.OutlierShare = m.OutlierShare
			s.Model.Stories, s.Model.Documents, s.Model.Solved = len(m.Emerging), state.SolvedDocuments, state.Solved
		}
	})
}
