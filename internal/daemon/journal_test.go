package daemon

import (
	"errors"
	"testing"
	"time"

	"github.com/streamd/streamd/online"
)

func TestAQuietStreamStaysWithinItsBudget(t *testing.T) {
	const interval, minutes, budget = 10 * time.Second, 240, 8e6
	state, err := emptySnapshot(online.Options{Topics: 2})
	if err != nil {
		t.Fatal(err)
	}
	for _, snapshotBytes := range []int64{1e6, 16e6, 50e6} {
		var (
			j       journal
			written int64
		)
		for now := time.Unix(0, 0); now.Unix() < 60*minutes; now = now.Add(interval) {
			j.solved(200*time.Millisecond, nil)
			size := int64(300e3)
			if j.next(now) == nil {
				size = snapshotBytes
				j.restart(state, size, now)
			} else {
				j.appended(size)
			}
			written += size
			if j.work > 20*time.Second {
				t.Fatalf("with snapshots of %d bytes, a replay takes %v", snapshotBytes, j.work)
			}
		}
		if written/minutes > budget {
			t.Errorf("with snapshots of %d bytes, %d are written a minute", snapshotBytes, written/minutes)
		}
	}
}

func TestWhatCannotBeReplayedSoonIsSavedWhole(t *testing.T) {
	for name, change := range map[string]func(*journal){
		"a large delta":  func(j *journal) { j.adopted(nil, online.SmallDelta+1, 0) },
		"a failed solve": func(j *journal) { j.solved(0, errors.New("no pattern")) },
		"a long replay":  func(j *journal) { j.solved(maxReplay, nil); j.appended(1) },
		"a large file":   func(j *journal) { j.appended(j.snapshotBytes) },
	} {
		j := journal{replayable: true, snapshotBytes: 1e9}
		j.adopted(nil, online.SmallDelta, 0)
		if j.next(j.began) == nil {
			t.Fatal("a small delta is saved whole")
		}
		change(&j)
		if j.next(j.began) != nil {
			t.Errorf("%s is saved as a record", name)
		}
	}
}
