package daemon

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/message"
)

// kafkaPrefix begins the problems with reading.
const kafkaPrefix = "Kafka: "

// reporter combines the recorded status with the present state of Kafka and NATS. It is safe for concurrent use.
type reporter struct {
	status     *status
	kafka      *ingest.Kafka
	link       *publish.Link
	publisher  *publish.Publisher
	replicator *publish.Replicator
	coverage   *coverage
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
	s.NATS.Streams = r.replicator.Streams()
	s.Kafka.Error = problem(kafkaPrefix, r.addProgress(&s))
	s.NATS.Error = problem("NATS: ", r.link.Health.Err())
	s.Snapshot.Error = problem("", r.status.saving.Err())
	s.Ready = len(s.Problems) == 0 // The problems below do not affect readiness.
	s.Model.Error = problem("", r.status.solving.Err())
	problem("NATS: ", r.link.Refusal())
	for _, err := range append(r.status.warnings.All(), r.status.replicas.All()...) {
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

// addProgress fills in the lag and the stalled partitions, and returns what is wrong with reading.
func (r reporter) addProgress(s *message.Status) error {
	progress, k := r.kafka.Progress(), &s.Kafka
	k.Lag, k.LagUnknown, k.Stalled, k.AwaitsRegistry = progress.Lag, progress.LagUnknown, progress.Stalled, progress.AwaitsRegistry
	if s.Cluster == nil {
		return r.kafka.Health()
	}
	// The lag is the sum of the instances' reports, which are out of date while NATS fails.
	k.Lag, k.LagUnknown = 0, k.LagUnknown || r.link.Health.Err() != nil
	unread := progress.Partitions
	for _, instance := range s.Cluster.Instances {
		k.Lag += instance.Lag
		unread -= instance.Partitions
		k.LagUnknown = k.LagUnknown || slices.ContainsFunc(instance.Problems, func(p string) bool { return strings.HasPrefix(p, kafkaPrefix) })
	}
	if k.LagUnknown || unread > 0 {
		k.Lag, k.LagUnknown = max(1, k.Lag), true
	}
	err := r.coverage.check(unread, time.Now())
	if err != nil {
		k.Stalled += unread
	}
	return cmp.Or(r.kafka.Health(), err)
}
