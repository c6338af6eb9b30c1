package extsort

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// filled returns a sorter and the random strings that it holds. Some are empty, and some repeat.
func filled(t *testing.T, budget int) (*Sorter, [][]byte) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	s, random := New(budget), rand.NewChaCha8([32]byte{})
	t.Cleanup(func() {
		err := s.Close()
		if left, _ := os.ReadDir(dir); err != nil || len(left) > 0 {
			t.Errorf("closing gave %v, and left %v", err, left)
		}
	})
	items := make([][]byte, 3*fanIn*fanIn)
	for i := range items {
		items[i] = make([]byte, i%200)
		_, _ = random.Read(items[i])
		if err := s.Add(items[i]); err != nil || s.used >= budget {
			t.Fatalf("holding %d bytes of %d: %v", s.used, budget, err)
		}
	}
	return s, items
}

func TestEveryBudgetGivesTheSameOrder(t *testing.T) {
	for _, budget := range []int{1, 2000, 100_000, 1 << 30} { // these need three, two, one and no merge passes
		s, want := filled(t, budget)
		var got [][]byte
		err := s.Each(t.Context(), func(item []byte) error {
			got = append(got, item)
			return nil
		})
		slices.SortFunc(want, bytes.Compare)
		if err != nil || !slices.EqualFunc(got, want, bytes.Equal) || s.file != nil && len(s.file.runs) > fanIn {
			t.Errorf("a budget of %d gave %d of %d strings, a wrong order or too wide a merge (%v)", budget, len(got), len(want), err)
		}
	}
}

func TestAnInterruptOrAnErrorStopsIt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	refuse := func([]byte) error { return os.ErrInvalid }
	for ctx, want := range map[context.Context]error{ctx: context.Canceled, t.Context(): os.ErrInvalid} {
		s, _ := filled(t, 2000)
		if err := s.Each(ctx, refuse); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestAMissingFolderIsExplained(t *testing.T) {
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
	if err := New(1).Add(nil); err == nil || !strings.Contains(err.Error(), "TMPDIR") {
		t.Errorf("got %v", err)
	}
}
