package online_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// 180 topics take three blocks, the eigensolver for large blocks, and the sparse E-step, in sweeps and in online EM.
func TestManyTopics(t *testing.T) {
	t.Parallel()
	o := online.Options{Topics: 180, Sample: 7000, Workers: 1}
	source, s := planted.New(o.Topics, 25), newStream(t, o)
	ids := idsOf(t, s.run(source, 1, 8000), 0.25, source.Topics...)
	twin, docs := *s, source.Documents(s.rng, 4000, 40)
	o.Workers = 3
	twin.restart(o)
	m := s.update(docs)
	if !reflect.DeepEqual(m.Topics, twin.update(docs).Topics) {
		t.Error("a loaded engine with more workers goes on differently")
	}
	if !slices.Equal(ids, idsOf(t, m, 0.2, source.Topics...)) || s.Rebases() != 1 || m.Iterations > 10 {
		t.Errorf("the ids changed, or there were %d bases, or the warm solve took %d iterations", s.Rebases(), m.Iterations)
	}
}

// With no refinement and a small sample, all that improves the topics is the blocks' sketches.
func TestTheBlocksHoldMoreThanTheSample(t *testing.T) {
	t.Parallel()
	source, s := planted.New(70, 25), newStream(t, online.Options{Topics: 70, Sample: 3000, Refine: online.RefineNone, Alpha0: 0.5})
	early, late := meanDistance(s.run(source, 1, 3000), source), meanDistance(s.run(source, 1, 30_000), source)
	if late > 0.6*early || s.Rebases() != 1 {
		t.Errorf("the topics are off by %.3f after 3,000 documents, and by %.3f after 33,000, with %d bases", early, late, s.Rebases())
	}
}

func TestADeltaOfBlocksTravels(t *testing.T) {
	t.Parallel()
	source, s := planted.New(70, 25), newStream(t, online.Options{Topics: 70, Sample: 3000})
	s.run(source, 1, 3000)
	remote, before := *s, s.Weight()
	remote.restart(online.Options{})
	var delta bytes.Buffer
	remote.driver.Fold(source.Documents(s.rng, 3000, 40))
	if err := remote.driver.Cut().Save(&delta); err != nil {
		t.Fatal(err)
	}
	if err := s.Adopt(delta.Bytes()); err != nil || math.Abs(s.Weight()/before-2) > 0.05 {
		t.Fatalf("the weight went from %g to %g (%v), want it doubled", before, s.Weight(), err)
	}
	s.restart(online.Options{})
	idsOf(t, s.update(nil), 0.2, source.Topics...)
}

func TestARebaseKeepsWhatOnlineEMHasLearnt(t *testing.T) {
	t.Parallel()
	source, s := planted.New(10, 300), newStream(t, online.Options{Topics: 10, Sample: 1000})
	before := meanDistance(s.run(source, 20, 1000), source)
	for cause, rebase := range []func(context.Context) error{s.Rebase, s.RebaseAsAfterADrift} {
		if err := rebase(t.Context()); err != nil {
			t.Fatal(err)
		}
		if after := meanDistance(s.update(nil), source); after > 1.15*before {
			t.Errorf("the topics are off by %.3f before rebase %d, and by %.3f after", before, cause, after)
		}
	}
}

// Each title names one of twelve subjects, has a word of that subject, and has three of one of sixty lesser
// themes that go with any subject. Those hold more pairs of words than the subjects do, so LDA would find them.
func TestShortTextsAreGroupedByTheirSubjects(t *testing.T) {
	t.Parallel()
	for _, seed := range []uint64{0, 5} {
		groupShortTexts(t, seed)
	}
}

func groupShortTexts(t *testing.T, seed uint64) {
	const subjects, titles = 12, 6000
	s, docs := newStream(t, online.Options{Topics: subjects, Seed: seed}), make([]online.Document, titles)
	zipf := rand.NewZipf(s.rng, 1.1, 2, 40)
	for i := range docs {
		subject, theme := i%subjects, s.rng.IntN(60)
		docs[i].Add(fmt.Append(nil, "subject", subject), 1)
		docs[i].Add(fmt.Append(nil, "own", subject, "-", zipf.Uint64()), 1)
		for range 3 {
			docs[i].Add(fmt.Append(nil, "theme", theme, "-", zipf.Uint64()), 1)
		}
	}
	labels := make([]string, titles)
	for i := range labels {
		labels[i] = fmt.Sprint(i % subjects)
	}
	for _, m := range []*online.Model{s.update(docs[:5000]), s.update(docs[5000:])} {
		for label, best := range bestF1(m, docs, labels) {
			if best.f1 < 0.9 {
				t.Errorf("seed %d: subject %s has F1 %.2f", seed, label, best.f1)
			}
		}
	}
}

// While the sample is the whole stream, a word of one document has a place. Later it has none.
func TestWordsOfOneDocument(t *testing.T) {
	t.Parallel()
	source, s := planted.New(4, 30), newStream(t, online.Options{Topics: 4, Sample: 1000})
	docs := source.Documents(s.rng, 500, 40)
	for i := range docs {
		docs[i].Add(fmt.Append(nil, "once", i), 1)
	}
	count := func(m *online.Model) int {
		words := map[string]bool{}
		for _, topic := range m.Topics {
			for _, w := range topic.Words {
				if w.Word[0] == 'o' {
					words[w.Word] = true
				}
			}
		}
		return len(words)
	}
	if whole, later := count(s.update(docs)), count(s.run(source, 1, 600)); whole != len(docs) || later != 0 {
		t.Errorf("the model has %d such words at first and %d later, want %d and none", whole, later, len(docs))
	}
}
