package daemon

import (
	"fmt"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/message"
)

// reporter combines the recorded status with the present state of Kafka and NATS. It is safe for concurrent use.
type reporter struct {
	status    *status
	kafka     *ingest.Kafka
	link      *publish.Link
	publisher *publish.Publisher
}

func (r reporter) report() (s message.Status) {
	r.status.edit(func(recorded *message.Status) { s = *recorded })
	s.Problems, s.Notes = []string{}, append([]string{}, s.Notes...)
	// problem adds an error to the list of problems, and returns its text.
	problem := func(prefix string, err error) string {
		if err == nil {
			return ""
		}
		s.Problems = append(s.Problems, prefix+err.Error())
		return err.Error()
	}
	published := r.publisher.State()
	s.NATS.URL, s.NATS.JetStream, s.NATS.Published = r.link.Address, published.JetStream, published.Published
	s.Kafka.Lag = r.kafka.Lag()
	if s.Cluster != nil {
		s.Kafka.Lag = 0
		for _, instance := range s.Cluster.Instances {
			s.Kafka.Lag += instance.Lag
		}
	}
	s.Kafka.Error = problem("Kafka: ", r.kafka.Health())
	s.NATS.Error = problem("NATS: ", r.link.Health.Err())
	s.Snapshot.Error = problem("", r.status.saving.Err())
	s.Ready = len(s.Problems) == 0 // The problems below do not affect readiness.
	s.Model.Error = problem("", r.status.solving.Err())
	for _, err := range r.status.warnings.All() {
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
