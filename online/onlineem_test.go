package online_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

func meanDistance(m *online.Model, source planted.Source) (mean float64) {
	for _, topic := range source.Topics {
		distance, _ := topic.Distance(m.Topics)
		mean += distance / float64(len(source.Topics))
	}
	return mean
}

// The error of counting falls as the root of the documents, so a sample of 1,000 alone would leave it where it was.
func TestDocumentsBeyondTheSampleSharpenTheTopics(t *testing.T) {
	t.Parallel()
	source, s := planted.New(10, 300), newStream(t, online.Options{Topics: 10, Sample: 1000})
	early, late := meanDistance(s.run(source, 1, 1000), source), meanDistance(s.run(source, 20, 1000), source)
	if late > 0.6*early {
		t.Errorf("the topics are off by %.3f after 1,000 documents, and by %.3f after 21,000", early, late)
	}
}

func TestADraftDoesSoWithOneSolve(t *testing.T) {
	t.Parallel()
	source, off := planted.New(10, 300), map[bool]float64{}
	for _, draft := range []bool{false, true} {
		s := newStream(t, online.Options{Topics: 10, Sample: 1000})
		folder := s.NewFolder()
		for range 20 {
			folder.Fold(source.Documents(s.rng, 1000, 40))
			prepare := func() error { return nil }
			if draft {
				prepare = func() error { return s.Draft(t.Context()) }
			}
			if err := errors.Join(s.Merge(folder.Cut()), s.Adapt(t.Context()), prepare()); err != nil || s.Model() != nil {
				t.Fatalf("there is a model before the solve, or an error: %v", err)
			}
			folder.Follow(s.Basis())
		}
		m, err := s.Solve(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		off[draft] = meanDistance(m, source)
	}
	if off[true] > 0.6*off[false] {
		t.Errorf("the topics are off by %.3f with a draft, and by %.3f without", off[true], off[false])
	}
}

func TestOnlineEMStatisticsTravel(t *testing.T) {
	t.Parallel()
	source, s := planted.New(10, 300), newStream(t, online.Options{Topics: 10, Sample: 1000})
	early := meanDistance(s.run(source, 2, 600), source)
	remote, err := online.Load(s.saved(), online.Options{})
	if err != nil {
		t.Fatal(err)
	}
	folder := remote.NewFolder()
	for range 15 {
		var delta bytes.Buffer
		folder.Fold(source.Documents(s.rng, 1000, 40))
		if err := errors.Join(folder.Cut().Save(&delta), s.Adopt(delta.Bytes())); err != nil {
			t.Fatal(err)
		}
	}
	s.restart(online.Options{})
	if late := meanDistance(s.run(source, 1, 1), source); late > 0.6*early {
		t.Errorf("the topics are off by %.3f before the remote deltas and a restart, and by %.3f after", early, late)
	}
}

// The statistics must not hold on to a theme's old words, nor keep a new theme out.
func TestOnlineEMYieldsToChange(t *testing.T) {
	t.Parallel()
	source, s := planted.New(6, 100), newStream(t, online.Options{Topics: 6, Sample: 1000, HalfLife: online.HalfLife{Documents: 2000}})
	before := idsOf(t, s.run(source, 10, 1000), 0.1, source.Topics[1:]...)
	source.Topics[0] = planted.Numbered(5000, 100)
	if after := idsOf(t, s.run(source, 14, 1000), 0.1, source.Topics...); !slices.Equal(after[1:], before) {
		t.Errorf("the ids of the themes that stayed went from %v to %v", before, after[1:])
	}
}
