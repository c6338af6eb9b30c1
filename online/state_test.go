package online_test

import (
	"bytes"
	"errors"
	"math"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

func TestLoadKeepsEveryOption(t *testing.T) {
	t.Parallel()
	for _, o := range []online.Options{
		{Topics: 3},
		{Topics: 3, Alpha0: 0.2},
		{Topics: 3, Sweeps: 5},
		{Topics: 3, Sketches: 2, Sample: 900, Seed: 4, Solver: online.SolverALS, Refine: online.RefineGibbs, HalfLife: online.HalfLife{Documents: 70}},
	} {
		s := newStream(t, o)
		s.run(planted.New(3, 40), 1, 300)
		want := s.Options()
		s.restart(online.Options{})
		if got := s.Options(); got != want {
			t.Errorf("loaded %+v, want %+v", got, want)
		}
	}
}

func TestRemoteAndLocalDeltasMayAlternate(t *testing.T) {
	t.Parallel()
	source, s := planted.New(3, 40), newStream(t, online.Options{Topics: 3})
	for _, remote := range []bool{true, false, true, true, false, false, true} {
		folder := s.NewFolder()
		folder.Fold(source.Documents(s.rng, 300, 20))
		var (
			delta bytes.Buffer
			err   error
		)
		if remote {
			err = errors.Join(folder.Cut().Save(&delta), s.Adopt(delta.Bytes()))
		} else {
			err = s.Merge(folder.Cut())
		}
		if err == nil {
			_, err = online.Load(s.saved(), online.Options{})
		}
		if err != nil {
			t.Fatalf("after %d documents: %v", s.Documents(), err)
		}
	}
}

// The weights span more half-lives than a delta holds without rescaling.
func TestTheSumsWeighEachDocumentByItsAge(t *testing.T) {
	t.Parallel()
	const halfLife = 50
	s, want := newStream(t, online.Options{Topics: 2, HalfLife: online.HalfLife{Documents: halfLife}}), 0.0
	for _, n := range []int{100, 30, 620, 50} {
		docs := make([]online.Document, n)
		for i := range docs {
			docs[i] = document([]string{"orbit moon rocket comet", "flour oven dough sugar"}[i%2])
			want = want*math.Exp2(-1.0/halfLife) + 4
		}
		if s.Model() == nil {
			s.update(docs)
		} else {
			s.merge(docs)
		}
		if got := s.Weight(); math.Abs(got/want-1) > 1e-9 {
			t.Errorf("after %d documents the weight is %g, want %g", s.Documents(), got, want)
		}
	}
}

// The sample takes few of the last documents, so only the sums and online EM can learn from all of them.
func TestASmallDeltaCountsAsIfItHadItsSums(t *testing.T) {
	t.Parallel()
	source, s := planted.New(3, 40), newStream(t, online.Options{Topics: 3, Sample: 300, HalfLife: online.HalfLife{Documents: 4000}})
	s.run(source, 4, 1000)
	adopter, err := online.Load(s.saved(), online.Options{})
	if err != nil {
		t.Fatal(err)
	}
	folder := s.NewFolder()
	folder.Fold(source.Documents(s.rng, online.SmallDelta, 20))
	var saved bytes.Buffer
	delta := folder.Cut()
	if err := errors.Join(delta.Save(&saved), adopter.Adopt(saved.Bytes()), s.Merge(delta)); err != nil {
		t.Fatal(err)
	}
	want, wantErr := s.Solve(t.Context())
	got, err := adopter.Solve(t.Context())
	if err := errors.Join(err, wantErr); err != nil {
		t.Fatal(err)
	}
	if math.Abs(adopter.Weight()/s.Weight()-1) > 1e-9 {
		t.Errorf("the sums weigh %g, want %g", adopter.Weight(), s.Weight())
	}
	for j, topic := range want.Topics {
		if p := got.Topics[j].Words[0].P; math.Abs(float64(p/topic.Words[0].P-1)) > 1e-4 {
			t.Errorf("the first word of topic %d has probability %g, want %g", j, p, topic.Words[0].P)
		}
	}
}
