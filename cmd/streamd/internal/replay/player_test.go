package replay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// dated returns 100 records for each date, in the order of the dates.
func dated(dates ...string) (lines []string) {
	themes, random := planted.New(3, 30), rand.New(rand.NewPCG(1, 2))
	for _, date := range dates {
		for range 100 {
			lines = append(lines, fmt.Sprintf(`{"at": %q, "text": %q}`, date, themes.Text(random, 20)))
		}
	}
	return lines
}

func read(t *testing.T, lines []string, step Step, sortBytes int) (*Input, error) {
	o := Options{
		Model: online.Options{Topics: 3}, Parse: ingest.ParseOptions{TimeField: "at"},
		Step: step, TopWords: 5, sortBytes: sortBytes,
	}
	files, err := ingest.OpenFiles([]string{"-"}, ingest.FileOptions{Stdin: strings.NewReader(strings.Join(lines, "\n"))}, o.Parse)
	if err != nil {
		t.Fatal(err)
	}
	return Read(t.Context(), files, o)
}

func player(t *testing.T, lines []string, step Step, sortBytes int) *Player {
	in, err := read(t, lines, step, sortBytes)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { in.Close() })
	p, err := NewPlayer(in)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func play(t *testing.T, p *Player) (steps []message.Step) {
	err := p.Run(t.Context(), func(s message.Step) error {
		steps = append(steps, s)
		return nil
	})
	if done, total := p.Progress(); err != nil || done != total {
		t.Fatalf("replayed %d of %d: %v", done, total, err)
	}
	return steps
}

func TestEachStepHasItsTimeAndDocuments(t *testing.T) {
	lines := dated("2024-05-01T08:00:00Z", "2024-05-01T09:30:00Z", "1965-03-02T00:00:00Z", "2024-05-09T01:00:00+02:00")
	for step, want := range map[Step]string{
		{Time: day}:      "1 1965-03-02T00:00:00Z 100;2 2024-05-01T09:30:00Z 300;3 2024-05-08T23:00:00Z 400;",
		{Documents: 150}: "1 2024-05-01T08:00:00Z 150;2 2024-05-01T09:30:00Z 300;3 2024-05-08T23:00:00Z 400;",
	} {
		var got string
		for _, s := range play(t, player(t, lines, step, 0)) {
			got += fmt.Sprintf("%d %s %d;", s.Seq, s.RecordTime.Format(time.RFC3339), s.Documents)
			if len(s.Topics) != 3 || len(s.Topics[0].Words) != 5 {
				t.Errorf("step %d has the topics %v", s.Seq, s.Topics)
			}
		}
		if got != want {
			t.Errorf("%+v: got %s, want %s", step, got, want)
		}
	}
}

func TestTheOrderOfTheInputDoesNotMatter(t *testing.T) {
	lines := dated("2024-05-01", "2024-05-02", "2024-05-03")
	want := play(t, player(t, lines, Step{Documents: 70}, 0))
	rand.New(rand.NewPCG(3, 4)).Shuffle(len(lines), reflect.Swapper(lines))
	if got := play(t, player(t, lines, Step{Documents: 70}, 1000)); !reflect.DeepEqual(got, want) {
		t.Error("a shuffled input that was sorted on disk gave another timeline")
	}
}

func TestAStepBeforeTheFirstModelHasEmptyLists(t *testing.T) {
	lines := dated("2024-05-02")
	for i := range 100 { // No two of these share a word, so they hold no theme.
		lines = append(lines, fmt.Sprintf(`{"at": "2024-05-01", "tokens": ["a%d", "b%[1]d", "c%[1]d"]}`, i))
	}
	steps := play(t, player(t, lines, Step{Time: day}, 0))
	line, err := json.Marshal(steps[0])
	if want := `{"schema":1,"seq":1,"record_time":"2024-05-01T00:00:00Z","documents":100,"added":[],"removed":[],"emerging":[],"topics":[],"events":[]}`; err != nil || string(line) != want {
		t.Errorf("got %s (%v), want %s", line, err, want)
	}
	if len(steps) != 2 || len(steps[1].Topics) != 3 {
		t.Errorf("the replay did not go on: %v", steps)
	}
	if err := player(t, lines[100:], Step{Time: day}, 0).Run(t.Context(), func(message.Step) error { return nil }); err == nil {
		t.Error("a replay that found no topics did not fail")
	}
}

func TestUndatedRecordsAreCounted(t *testing.T) {
	undated := dated("some day")
	p := player(t, slices.Concat(dated("2024-05-01"), undated), Step{Time: day}, 0)
	if steps := play(t, p); p.input.Undated != 100 || steps[0].Documents != 100 {
		t.Errorf("%d were undated, and %d replayed", p.input.Undated, steps[0].Documents)
	}
	if _, err := read(t, undated, Step{Time: day}, 0); err == nil || !strings.Contains(err.Error(), "--time-field") {
		t.Errorf("an input without times gave %v", err)
	}
}

func TestAnInterruptEndsTheReplay(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p := player(t, dated("2024-05-01", "2024-05-02"), Step{Time: day}, 0)
	err := p.Run(ctx, func(message.Step) error {
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) || p.Last.Seq != 1 {
		t.Errorf("got %v after step %d", err, p.Last.Seq)
	}
}
