package online_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

func document(text string) (d online.Document) {
	for word := range strings.FieldsSeq(text) {
		d.Add([]byte(word), 1)
	}
	return d
}

func TestPlantedTopicsAreRecovered(t *testing.T) {
	t.Parallel()
	for _, k := range []int{1, 2, 5, 20} {
		for _, refine := range []online.Refine{online.RefineEM, online.RefineGibbs, online.RefineNone} {
			t.Run(fmt.Sprint(k, refine), func(t *testing.T) {
				source, within := planted.New(k, 100), 0.1
				if refine == online.RefineNone {
					within = 0.25 // a tenth of each is still background
				}
				source.Topics[0].Weight = 2
				m := newStream(t, online.Options{Topics: k, Seed: uint64(k), Refine: refine, Sweeps: 4}).run(source, 1, 5000)
				largest := idsOf(t, m, within, source.Topics...)[0]
				if want := 2 / float64(k+1); len(m.Topics) != k || m.Topics[0].ID != largest || math.Abs(m.Topics[0].Share-want) > 0.04 {
					t.Errorf("%d topics; the largest is %d with share %.3f, want %d with %.3f", len(m.Topics), m.Topics[0].ID, m.Topics[0].Share, largest, want)
				}
			})
		}
	}
}

func TestEverySolverFindsPlantedTopics(t *testing.T) {
	t.Parallel()
	for _, solver := range []online.Solver{online.SolverResidual, online.SolverPower, online.SolverALS} {
		for _, exact := range []bool{false, true} {
			source := planted.New(6, 100)
			s := newStream(t, online.Options{Topics: 6, Solver: solver, Exact: exact, Alpha0: source.Alpha0, Refine: online.RefineNone, SketchLength: 1024})
			t.Log(solver, exact)
			idsOf(t, s.run(source, 2, 2500), 0.22, source.Topics...)
		}
	}
}

// With a sample of 1,000 the topics could not be this near: the sketch has to hold the rest.
func TestTheSketchHoldsMoreThanTheSample(t *testing.T) {
	t.Parallel()
	source, s := planted.New(10, 300), newStream(t, online.Options{Topics: 10, Sample: 1000, Refine: online.RefineNone})
	worst := func(m *online.Model) (worst float64) {
		for _, topic := range source.Topics {
			distance, _ := topic.Distance(m.Topics)
			worst = max(worst, distance)
		}
		return worst
	}
	early, late := worst(s.run(source, 1, 1000)), worst(s.run(source, 1, 30_000))
	if late > 0.75*early || s.Rebases() != 1 {
		t.Errorf("the worst topic is off by %.3f after 1,000 documents, and by %.3f after 31,000 and %d bases", early, late, s.Rebases())
	}
}

func TestFoldingAllocatesOnlyForTheSamples(t *testing.T) {
	source, s := planted.New(4, 50), newStream(t, online.Options{Topics: 4, Sample: 1000})
	s.run(source, 1, 2000)
	docs := source.Documents(s.rng, 4096, 10)
	for range 150 {
		s.driver.Fold(docs)
	}
	// By now the samples, of 27,000 together, want about one document in twenty.
	if each := testing.AllocsPerRun(10, func() { s.driver.Fold(docs) }) / float64(len(docs)); each > 0.1 {
		t.Errorf("%.2f allocations a document", each)
	}
}

func TestOnlyTheThemesThatAreThereComeOut(t *testing.T) {
	t.Parallel()
	for seed, c := range []struct {
		themes, words, length, docs int
		alpha0, common              float64
	}{
		{3, 20, 30, 500, 0.01, 0}, {3, 20, 100, 3000, 1, 0}, {3, 200, 40, 1000, 0.3, 0}, {3, 2000, 50, 5000, 0.3, 0},
		{3, 100, 8, 4000, 0.1, 0}, {3, 100, 40, 3000, 3, 0}, {3, 100, 40, 3000, 0.1, 0.5}, {1, 300, 40, 2000, 1, 0}, {12, 100, 40, 3000, 0.5, 0},
	} {
		s, source := newStream(t, online.Options{Topics: 20, Seed: uint64(seed)}), planted.New(c.themes, c.words)
		source.Alpha0 = c.alpha0
		docs := source.Documents(s.rng, c.docs, c.length)
		for i := range docs {
			for _, word := range (planted.Source{Topics: []planted.Topic{planted.Numbered(90_000, 500)}, Alpha0: 1}).Words(s.rng, int(c.common*float64(c.length))) {
				docs[i].Add([]byte(word), 1)
			}
		}
		if m := s.update(docs); len(m.Topics) != c.themes {
			t.Errorf("%+v: %d topics", c, len(m.Topics))
		}
	}
}

func TestModelIgnoresTheNumberOfWorkers(t *testing.T) {
	t.Parallel()
	var want []byte
	for _, workers := range []int{1, 2, 7} {
		s := newStream(t, online.Options{Topics: 18, Workers: workers, Sample: 2000, Seed: 3})
		s.run(planted.New(25, 80), 3, 1500)
		if got := s.saved(); want == nil {
			want = got
		} else if !bytes.Equal(got, want) {
			t.Errorf("the state with %d workers differs from that with one", workers)
		}
	}
}

func TestALoadedEngineGoesOnAsTheSavedOneWould(t *testing.T) {
	t.Parallel()
	o, source := online.Options{Topics: 6, Sample: 2000, HalfLife: online.HalfLife{Documents: 3000}}, planted.New(6, 80)
	straight, restarted := newStream(t, o), newStream(t, o)
	for range 4 {
		want, got := straight.run(source, 1, 900), restarted.run(source, 1, 900)
		restarted.restart(online.Options{})
		if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(restarted.Model().Topics, want.Topics) || !bytes.Equal(restarted.saved(), straight.saved()) {
			t.Fatalf("the two differ after %d documents", straight.Documents())
		}
	}
}

func TestRemoteDeltasGiveWhatOneFolderWould(t *testing.T) {
	t.Parallel()
	for _, h := range []online.HalfLife{{}, {Documents: 4000}, {Time: 4000 * time.Second}} {
		o, source := online.Options{Topics: 6, Sample: 3000, HalfLife: h}, planted.New(6, 80)
		alone, shared := newStream(t, o), newStream(t, o)
		var folders [3]*online.Folder
		for round := range 12 {
			docs := source.Documents(alone.rng, 1500, 30)
			var parts [3][]online.Document
			for i := range docs {
				docs[i].Time = time.Unix(int64(1e9+round*len(docs)+i), 0)
				parts[i%3] = append(parts[i%3], docs[i])
			}
			bases := shared.Rebases()
			for i, part := range parts {
				if folders[i] == nil {
					folders[i] = shared.NewFolder()
				}
				folders[i].FollowRemote(shared.Engine)
				folders[i].Fold(part)
			}
			for _, f := range folders {
				var b bytes.Buffer
				if err := errors.Join(f.Cut().Save(&b), shared.Adopt(b.Bytes())); err != nil || shared.Adopt(b.Bytes()[:b.Len()-1]) == nil {
					t.Fatalf("a delta gave %v, or one cut short was taken", err)
				}
			}
			alone.update(docs)
			shared.driver = online.NewDriver(shared.Engine) // which has nothing to add
			shared.update(nil)
			if shared.Rebases() != bases {
				folders = [3]*online.Folder{}
			}
			shared.restart(o)
		}
		idsOf(t, shared.Model(), 0.1, source.Topics...)
		size := float64(len(shared.saved())) / float64(len(alone.saved()))
		if ratio := shared.Weight() / alone.Weight(); math.Abs(ratio-1) > 0.01 || math.Abs(size-1) > 0.1 || shared.Documents() != alone.Documents() || len(shared.events) > 0 {
			t.Errorf("%+v: %.3f of the weight and %.2f of the size, with events %v", h, ratio, size, shared.takeEvents())
		}
	}
}

func TestOtherOptionsCarryTheModelOver(t *testing.T) {
	t.Parallel()
	source, s := planted.New(8, 80), newStream(t, online.Options{Topics: 8})
	want := idsOf(t, s.run(source, 2, 2000), 0.15, source.Topics...)
	for _, o := range []online.Options{{Topics: 30}, {Topics: 8, Sketches: 2, SketchLength: 1024}, {Topics: 4}, {Topics: 8, Seed: 5, Sample: 3000}} {
		s.restart(o)
		if !s.Outdated() {
			t.Fatalf("%+v: the engine does not notice", o)
		}
		m := s.update(nil)
		if len(m.Topics) != min(8, o.Topics) || s.Documents() != 4000 || s.Outdated() {
			t.Fatalf("%+v: %d topics in %d documents", o, len(m.Topics), s.Documents())
		}
		if o.Topics >= 8 && !slices.Equal(idsOf(t, m, 0.15, source.Topics...), want) {
			t.Errorf("%+v: the ids have changed", o)
		}
	}
}

func TestAFailedSolveLeavesTheModel(t *testing.T) {
	t.Parallel()
	s := newStream(t, online.Options{Topics: 3, HalfLife: online.HalfLife{Documents: 100}})
	if _, err := s.Solve(t.Context()); err == nil {
		t.Error("a solve of nothing gave no error")
	}
	source := planted.New(3, 40)
	good := s.run(source, 1, 500)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Solve(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled solve gave %v", err)
	}
	var unique []online.Document
	for i := range 5000 {
		unique = append(unique, document(fmt.Sprintf("a%d b%[1]d c%[1]d", i)))
	}
	s.merge(unique)
	if _, err := s.Solve(t.Context()); err == nil || !strings.Contains(err.Error(), "too few words") || s.Model() != good {
		t.Fatalf("documents with no word in common gave %v", err)
	}
	if !slices.Equal(idsOf(t, s.run(source, 1, 1000), 0.25, source.Topics...), idsOf(t, good, 0.25, source.Topics...)) {
		t.Error("the themes came back under other ids")
	}
}

// Tiny, repetitive and lopsided streams give a valid model or an error, and never a panic.
func TestOddStreams(t *testing.T) {
	t.Parallel()
	solved := 0
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 7))
		s := newStream(t, online.Options{Topics: 1 + rng.IntN(12), Seed: seed, HalfLife: online.HalfLife{Documents: rng.IntN(2) * 10}})
		for range 3 {
			docs, words := make([]online.Document, 1+rng.IntN(1<<rng.IntN(9))), 1+rng.IntN(1<<rng.IntN(8))
			for i := range docs {
				docs[i].Prose = seed%2 == 0
				for range rng.IntN(12) {
					docs[i].Add([]byte(planted.Word(rng.IntN(words))), 1+rng.IntN(2)*rng.IntN(online.MaxCount))
				}
			}
			s.merge(docs)
			if m, err := s.Solve(t.Context()); err == nil {
				checkModel(t, m)
				solved++
			}
			s.restart(online.Options{})
		}
	}
	if solved < 300 {
		t.Errorf("only %d of 450 solves gave a model", solved)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	t.Parallel()
	for _, o := range []online.Options{
		{}, {Topics: online.MaxTopics + 1}, {Topics: 1, Sample: -1}, {Topics: 1, SketchLength: 1000},
		{Topics: 1, HalfLife: online.HalfLife{Documents: 1, Time: 1}},
	} {
		if _, err := online.New(o); err == nil {
			t.Errorf("%+v: no error", o)
		}
	}
	s := newStream(t, online.Options{Topics: 2})
	s.driver.Fold([]online.Document{document("one two three")})
	delta := s.driver.Cut()
	if err := s.Merge(delta); err != nil || s.Merge(delta) == nil {
		t.Errorf("a delta was merged twice (%v)", err)
	}
}

func TestInferenceFindsADocumentsTopics(t *testing.T) {
	t.Parallel()
	source, s := planted.New(4, 100), newStream(t, online.Options{Topics: 4})
	m := s.run(source, 1, 3000)
	ids, inferrer := idsOf(t, m, 0.1, source.Topics...), online.NewInferrer(m.Topics)
	doc := document(strings.Join(slices.Concat(source.Topics[2].Words[20:50], source.Topics[0].Words[20:30]), " ") + " unheard")
	shares, known := inferrer.Infer(&doc)
	if known != 40 || len(shares) != 2 || shares[0].ID != ids[2] || shares[1].ID != ids[0] || math.Abs(shares[0].Share-0.75) > 0.03 {
		t.Errorf("%d known words, in %v; want ¾ of topic %d and ¼ of %d", known, shares, ids[2], ids[0])
	}
	doc = document("nothing known here")
	if shares, known := inferrer.Infer(&doc); known != 0 || len(shares) != 0 {
		t.Errorf("unknown words gave %v", shares)
	}
}
