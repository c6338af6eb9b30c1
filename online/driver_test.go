package online_test

import (
	"slices"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// A sample of 1,000 alone leaves the topics about twice as far off.
func TestOneUpdateDrawsOnEveryDocumentAdded(t *testing.T) {
	t.Parallel()
	source, o := planted.New(10, 300), online.Options{Topics: 10, Sample: 1000}
	s := newStream(t, o)
	for batch := range slices.Chunk(source.Documents(s.rng, 30_000, 40), 1000) {
		if err := s.driver.Add(t.Context(), batch); err != nil {
			t.Fatal(err)
		}
	}
	m, err := s.driver.Update(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if got, sampleAlone := meanDistance(m, source), meanDistance(newStream(t, o).run(source, 1, 1000), source); got > 0.6*sampleAlone || s.Documents() != 30_000 {
		t.Errorf("%d documents leave the topics off by %.3f, and the sample alone by %.3f", s.Documents(), got, sampleAlone)
	}
}

func TestFoldingPausesUntilThereIsABasis(t *testing.T) {
	t.Parallel()
	source, s := planted.New(3, 40), newStream(t, online.Options{Topics: 3, Sample: 1000})
	s.driver.Fold(source.Documents(s.rng, 749, 20))
	if s.driver.Paused() != nil {
		t.Fatal("folding has paused early")
	}
	s.driver.Fold(source.Documents(s.rng, 1, 20))
	first := s.driver.Paused()
	delta := s.driver.Cut()
	s.driver.Fold(source.Documents(s.rng, 750, 20))
	second := s.driver.Paused()
	if first == nil || second == nil || first == second {
		t.Fatal("folding has not paused once for each delta")
	}
	<-first
	done := make(chan error)
	go func() {
		err := s.driver.Merge(delta)
		if err == nil {
			_, err = s.driver.Solve(t.Context())
		}
		done <- err
	}()
	<-second
	s.driver.Fold(source.Documents(s.rng, 5000, 20))
	if err := <-done; err != nil || s.driver.Paused() != nil {
		t.Errorf("folding is paused with a basis, or the solve failed: %v", err)
	}
}
