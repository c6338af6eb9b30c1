package online_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// stream feeds an engine through a driver, as the daemon does.
type stream struct {
	testing.TB
	*online.Engine
	driver *online.Driver
	rng    *rand.Rand
	events []online.Event
}

func newStream(t testing.TB, o online.Options) *stream {
	t.Helper()
	e, err := online.New(o)
	if err != nil {
		t.Fatal(err)
	}
	return &stream{TB: t, Engine: e, driver: online.NewDriver(e), rng: rand.New(rand.NewPCG(o.Seed, 99))}
}

func (s *stream) merge(docs []online.Document) {
	s.Helper()
	for batch := range slices.Chunk(docs, 4096) {
		s.driver.Fold(batch)
	}
	if err := s.driver.Merge(s.driver.Cut()); err != nil {
		s.Fatal(err)
	}
}

// update folds documents and solves, and checks that the model is well formed.
func (s *stream) update(docs []online.Document) *online.Model {
	s.Helper()
	s.merge(docs)
	m, err := s.driver.Solve(s.Context())
	if err != nil {
		s.Fatal(err)
	}
	s.events = append(s.events, m.Events...)
	checkModel(s, m)
	return m
}

// run makes so many updates from a source, of so many documents each.
func (s *stream) run(source planted.Source, updates, each int) (m *online.Model) {
	s.Helper()
	for range updates {
		m = s.update(source.Documents(s.rng, each, 40))
	}
	return m
}

func (s *stream) saved() []byte {
	s.Helper()
	var b bytes.Buffer
	if err := s.Save(&b); err != nil {
		s.Fatal(err)
	}
	return b.Bytes()
}

func (s *stream) restart(o online.Options) {
	s.Helper()
	e, err := online.Load(s.saved(), o)
	if err != nil {
		s.Fatal(err)
	}
	s.Engine, s.driver = e, online.NewDriver(e)
}

func checkModel(t testing.TB, m *online.Model) {
	t.Helper()
	var shares float64
	ids := map[int]bool{}
	for _, topic := range m.Topics {
		var total float64
		for i, w := range topic.Words {
			total += float64(w.P)
			if !(w.P > 0) || i > 0 && w.P > topic.Words[i-1].P {
				t.Fatalf("topic %d: word %d has p = %g", topic.ID, i, w.P)
			}
		}
		if !(math.Abs(total-1) < 1e-4 && (topic.Share > 0 || topic.Pinned && topic.Share == 0) && topic.RecentShare >= 0 && topic.Moved >= 0 && topic.Moved <= 1) || ids[topic.ID] {
			t.Fatalf("topic %d is a repeat, or has total %g, shares %g and %g, moved %g", topic.ID, total, topic.Share, topic.RecentShare, topic.Moved)
		}
		shares, ids[topic.ID] = shares+topic.Share, true
	}
	if !(math.Abs(shares-1) < 1e-4) {
		t.Fatalf("the shares sum to %g", shares)
	}
}

// idsOf returns the id of the topic that each planted one is found as, within a distance.
func idsOf(t testing.TB, m *online.Model, within float64, topics ...planted.Topic) []int {
	t.Helper()
	ids := make([]int, len(topics))
	for i, topic := range topics {
		distance, at := topic.Distance(m.Topics)
		if distance > within {
			t.Fatalf("planted topic %d is %.2f from the nearest of %d", i, distance, len(m.Topics))
		}
		ids[i] = m.Topics[at].ID
	}
	return ids
}
