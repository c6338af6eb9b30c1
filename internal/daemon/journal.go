package daemon

import (
	"time"

	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

const (
	// quietRate is the bytes a second that a snapshot and its journal should come to: 6 MB a
	// minute. A higher rate wears the disk more, and leaves less to replay after a kill.
	quietRate = 100_000
	// A journal that replays in under minReplay is never worth a snapshot. One that takes
	// maxReplay always is, whatever the rate. Lower values restart sooner, and write more.
	minReplay, maxReplay = time.Second, time.Minute
	// maxRecords bounds a journal, and so the objects that a cluster lists. More would write less at short intervals.
	maxRecords = 1000
)

// journal gathers what is done to the engine between two saves, and decides whether the next
// save is a record or a whole snapshot. The zero value asks for a snapshot.
type journal struct {
	// replayable says that repeating the records and the pending update on the last snapshot gives the engine.
	replayable  bool
	pending     snapshot.Update
	pendingWork time.Duration

	began                time.Time // when the last snapshot was written
	snapshotBytes, bytes int64     // of that snapshot, and of the records since
	records              int
	work                 time.Duration // that their updates took, and so what a replay takes
}

// interrupt makes the next save a whole snapshot.
func (j *journal) interrupt() { j.replayable, j.pending = false, snapshot.Update{} }

// adopted notes a delta that the engine has adopted.
func (j *journal) adopted(delta []byte, documents uint64, took time.Duration) {
	if documents > online.SmallDelta {
		j.interrupt()
	}
	if j.replayable {
		j.pending.Deltas, j.pendingWork = append(j.pending.Deltas, delta), j.pendingWork+took
	}
}

// solved notes a solve. One that fails may have changed the engine in ways that a replay would not repeat.
func (j *journal) solved(took time.Duration, err error) {
	if err != nil {
		j.interrupt()
		return
	}
	j.pending.Solved, j.pendingWork = true, j.pendingWork+took
}

// next returns the update to append, or nil if a whole snapshot is due.
func (j *journal) next(now time.Time) *snapshot.Update {
	affordable := float64(j.snapshotBytes+j.bytes) <= quietRate*now.Sub(j.began).Seconds()
	if !j.replayable || j.bytes >= j.snapshotBytes || j.records >= maxRecords || j.work >= maxReplay || j.work >= minReplay && affordable {
		return nil
	}
	return &j.pending
}

// appended notes that the pending update has been saved as a record.
func (j *journal) appended(size int64) {
	j.records, j.bytes, j.work = j.records+1, j.bytes+size, j.work+j.pendingWork
	j.pending, j.pendingWork = snapshot.Update{}, 0
}

// restart notes that s has been saved whole. Records can follow only if its documents are all
// solved, because a snapshot does not say which of the others are recent together.
func (j *journal) restart(s *snapshot.Snapshot, size int64, now time.Time) {
	*j = journal{replayable: s.SolvedDocuments == s.Engine.Documents(), began: now, snapshotBytes: size}
}
