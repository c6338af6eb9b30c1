package daemon

import (
	"fmt"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/config"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/health"
	"github.com/streamd/streamd/internal/base/version"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/snapshot"
)

// board is what the daemon's goroutines let others know.
type board struct {
	solving, saving *health.Board
	minor           *health.Board // problems that stop nothing

	mu     sync.Mutex
	status message.Status
	model  *message.Model // whole
}

func newBoard(c *config.Config, log zerolog.Logger) *board {
	b := &board{solving: health.NewBoard(log, "the solver"), saving: health.NewBoard(log, "saving"), minor: health.NewBoard(log, "the stream")}
	b.status = message.Status{
		Schema: message.Schema, Version: version.String(), Started: time.Now().UTC(),
		Model: message.ModelStatus{TopicsAsked: c.Model.Topics, Needs: firstDocuments},
		Kafka: message.KafkaStatus{Topics: c.Kafka.Topics},
		NATS:  message.NATSStatus{Subject: publish.ModelSubject(c.NATS.Prefix)},
	}
	return b
}

func (b *board) edit(change func(*message.Status)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change(&b.status)
}

func (b *board) note(text string) {
	b.edit(func(s *message.Status) { s.Notes = append(s.Notes, text) })
}

func (b *board) consumed(counts ingest.Counts) {
	b.edit(func(s *message.Status) { s.Documents = s.Documents.Plus(counts) })
}

func (b *board) deadLetters(n uint64, sent bool) {
	b.edit(func(s *message.Status) {
		if sent {
			s.Kafka.DeadLetters += n
		} else {
			s.Kafka.DeadLettersLost += n
		}
	})
}

func (b *board) solved(took time.Duration, err error) {
	b.solving.Report("", wrap("the last solve failed, so the model before it stands", err))
	b.edit(func(s *message.Status) {
		if s.Model.SolveSeconds = took.Seconds(); err != nil {
			s.Model.Failures++
		}
	})
}

func (b *board) saved(size int64, took time.Duration, err error) {
	if b.saving.Report("", wrap("no snapshot can be written, so no model is published, though folding goes on", err)); err == nil {
		b.edit(func(s *message.Status) { s.Snapshot.Bytes, s.Snapshot.Seconds = size, took.Seconds() })
	}
}

func wrap(what string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", what, err)
}

// show posts a state that is durable.
func (b *board) show(state *snapshot.Snapshot) {
	b.edit(func(s *message.Status) {
		if state.Seq < s.Seq || state.Documents.Consumed < s.Snapshot.Consumed {
			return // a cluster's worker and leader both post here
		}
		if s.Documents.Consumed < state.Documents.Consumed {
			s.Documents = state.Documents
		}
		s.Seq, s.Snapshot.Written, s.Snapshot.Consumed = state.Seq, state.Written, state.Documents.Consumed
		s.Kafka.Missed, s.Kafka.Gaps, s.Model.Rebases = state.Missed, state.Gaps, state.Engine.Rebases()
		if m := state.Engine.Model(); m != nil {
			whole := message.Of(state)
			b.model = &whole
			s.Model.Topics, s.Model.Residual, s.Model.Iterations = len(m.Topics), m.Residual, m.Iterations
			s.Model.Documents, s.Model.Solved = state.SolvedDocuments, state.Solved
		}
	})
}

// Model returns the newest model, whole, or nil if there is none yet.
func (d *Daemon) Model() *message.Model {
	d.board.mu.Lock()
	defer d.board.mu.Unlock()
	return d.board.model
}

// TopWords returns how many words of a topic are published.
func (d *Daemon) TopWords() int { return d.config.TopWords }

// Status returns how the daemon stands.
func (d *Daemon) Status() (s message.Status) {
	d.board.edit(func(posted *message.Status) { s = *posted })
	s.Problems, s.Notes = []string{}, append([]string{}, s.Notes...)
	problem := func(part string, err error) string {
		if err == nil {
			return ""
		}
		s.Problems = append(s.Problems, part+err.Error())
		return err.Error()
	}
	published := d.publisher.State()
	s.NATS.URL, s.NATS.JetStream, s.NATS.Published, s.Kafka.Lag = d.link.Address, published.JetStream, published.Published, d.kafka.Lag()
	if s.Cluster != nil {
		s.Kafka.Lag = 0
		for _, instance := range s.Cluster.Instances {
			s.Kafka.Lag += instance.Lag
		}
	}
	s.Kafka.Error, s.NATS.Error = problem("Kafka: ", d.kafka.Health()), problem("NATS: ", d.link.Health.Err())
	s.Snapshot.Error = problem("", d.board.saving.Err())
	s.Ready = len(s.Problems) == 0
	s.Model.Error = problem("", d.board.solving.Err())
	for _, err := range d.board.minor.All() {
		problem("", err)
	}
	switch m := s.Model; {
	case m.Topics == 0 && s.Documents.Accepted < m.Needs:
		s.Notes = append(s.Notes, fmt.Sprintf("warming up: %d of the first %d documents", s.Documents.Accepted, m.Needs))
	case m.Topics > 0 && m.Topics < m.TopicsAsked:
		s.Notes = append(s.Notes, message.FewerThemes(m.Topics, m.TopicsAsked))
	}
	return s
}
