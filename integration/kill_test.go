//go:build unix

package integration

import (
	endian "encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sys/unix"
	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/snapshot"
)

var kills = flag.Int("kills", 12, "SIGKILLs in each of the two kill tests")

const (
	// writeKillEvery makes every fourth kill land in a snapshot's write. Such
	// kills take longer than those at random moments, which cover everything else.
	writeKillEvery = 4
	// killWindow is the latest moment of a random kill, as a multiple of the time that the daemon took
	// to start, so that it suits any machine. A longer window reaches later steps, and finds the daemon idle more often.
	killWindow = 8
	// recordsPerKill is how many records arrive between two kills. More keep the daemon busy for longer, and slow the test.
	recordsPerKill = 400
	// tornBytes is how much of a snapshot is left by a kill in its write. It is far less than any snapshot here.
	tornBytes = 4096
)

// busy makes the daemon update almost continuously, and weigh all documents alike.
var busy = []string{"--interval", "10ms", "--sample", "2000", "--half-life", "off"}

// killAtRandom starts the daemon, and kills it at a random moment.
func (r *rig) killAtRandom() {
	p, started := r.run(busy...), time.Now()
	p.url()
	time.Sleep(time.Duration(r.rng.Float64() * killWindow * float64(time.Since(started))))
	p.kill()
}

// killInWrite has the daemon solve on the records that produce sends, and kills it
// while it writes the resulting snapshot. It returns the status from before those records.
func (r *rig) killInWrite(produce func()) message.Status {
	r.t.Helper()
	p := r.run(busy...)
	before := p.settled(r.sent)
	p.stop()

	// Save the new records unsolved. The next start then solves on exactly these before it writes anything.
	produce()
	p = r.run(append(busy, "--interval", "1h")...)
	p.await("the records", func(s message.Status) bool { return s.Documents.Consumed == uint64(r.sent) })
	p.stop()
	saved := must(snapshot.List(r.dir))

	// A named pipe takes the place of the temporary file. A snapshot is larger than
	// the pipe's buffer, so the daemon blocks in the write until it is killed.
	path := filepath.Join(r.dir, "writing.tmp")
	check(r.t, unix.Mkfifo(path, 0o600))
	pipe := must(os.OpenFile(path, os.O_RDWR, 0))
	defer pipe.Close()
	_ = pipe.SetReadDeadline(time.Now().Add(patience)) // Some systems have no deadlines on pipes.
	p = r.run(busy...)
	torn := make([]byte, tornBytes)
	must(io.ReadFull(pipe, torn))
	s := p.status()
	p.kill()
	if s.Seq != saved[0].Seq || s.NATS.Published > s.Seq {
		r.t.Fatalf("seq %d was shown and %d published, but only %d was saved", s.Seq, s.NATS.Published, saved[0].Seq)
	}
	if err := os.Remove(path); err != nil || !slices.Equal(must(snapshot.List(r.dir)), saved) {
		r.t.Fatalf("the write had ended before the kill: %v", err)
	}

	// Leave the partial file that the kill would have left on a disk.
	check(r.t, os.WriteFile(path, torn, 0o600))
	if !snapshot.IsSnapshot(path) {
		r.t.Fatal("the daemon was not writing a snapshot")
	}
	return before
}

// killInAppend kills the daemon while it appends a record to its journal.
func (r *rig) killInAppend() {
	r.t.Helper()
	p := r.run(busy...)
	p.settled(r.sent)
	p.stop()
	p = r.run(busy...)
	r.produce(1)
	before := p.settled(r.sent) // The first update after a start is saved whole, and the next as a record.

	// A named pipe takes the place of the journal. It has room for only the start of a record.
	path := must(snapshot.List(r.dir))[0].Path + ".journal"
	check(r.t, unix.Mkfifo(path, 0o600))
	pipe, page := must(unix.Open(path, unix.O_RDWR|unix.O_NONBLOCK, 0)), make([]byte, tornBytes)
	defer unix.Close(pipe)
	for n := 1; n > 0; {
		n, _ = unix.Write(pipe, page) // It fails once the pipe is full.
	}
	must(unix.Read(pipe, page))
	r.send(kgo.StringRecord(r.themes.Text(r.rng, tornBytes/4)))
	eventually(r.t, "the write", func() bool {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(pipe), Events: unix.POLLOUT}}, 0)
		return n == 0 && err == nil
	})
	s := p.status()
	p.kill()
	if s.Seq != before.Seq || s.NATS.Published > s.Seq {
		r.t.Fatalf("seq %d was shown and %d published, but only %d was saved", s.Seq, s.NATS.Published, before.Seq)
	}

	// Leave the partial record that the kill would have left on a disk. It is the last page in the pipe.
	for n := 1; n > 0; {
		n, _ = unix.Read(pipe, page) // It fails once the pipe is empty.
	}
	check(r.t, errors.Join(os.Remove(path), os.WriteFile(path, page, 0o600)))
	contains(r.t, string(page), `"solved_documents"`)
}

func TestAJournalOutlivesAKill(t *testing.T) {
	r := newRig(t)
	r.produce(1500)
	models, p := subscribe(t, r.nats.connect(), "streamd.topics"), r.run(busy...)
	p.settled(r.sent)
	for newest := uint64(0); newest == 0 || newest == p.status().Seq; newest = must(snapshot.List(r.dir))[0].Seq {
		r.produce(100)
		p.settled(r.sent)
	}
	want := models.model(r.sent)
	_, whole := p.get("/v1/model")
	p.kill()
	path := must(snapshot.List(r.dir))[0].Path
	contains(t, streamd(t, 0, "snapshot", "list", "--data-dir", r.dir), fmt.Sprintf("%s  %d ", path, want.Seq))
	if h := decode[snapshot.Header](t, streamd(t, 0, "snapshot", "inspect", path)); h.Seq != want.Seq || h.Documents.Consumed != uint64(r.sent) {
		t.Errorf("inspect gives seq %d with %d records, want %d with %d", h.Seq, h.Documents.Consumed, want.Seq, r.sent)
	}
	damaged := t.TempDir()
	check(t, os.CopyFS(damaged, os.DirFS(r.dir)))

	p = r.run(busy...)
	p.settled(r.sent)
	if _, again := p.get("/v1/model"); again != whole {
		t.Error("the restarted daemon has another model")
	}
	p.stop()

	r.dir = damaged
	edit(t, must(snapshot.List(r.dir))[0].Path+".journal", flip)
	contains(t, streamd(t, 1, "snapshot", "verify", "--data-dir", r.dir), "is damaged in the journal's record at byte")
	s := r.run(append(busy, "--nats-prefix", "other")...).settled(r.sent)
	contains(t, strings.Join(s.Notes, ""), "damaged in the journal")
	if s.Seq <= want.Seq {
		t.Errorf("after damage, seq %d follows %d", s.Seq, want.Seq)
	}
}

func TestKillsLeaveTheSumsRight(t *testing.T) {
	r := newRig(t)
	r.produce(1500)
	models, p := subscribe(t, r.nats.connect(), "streamd.topics"), r.run(busy...)
	p.settled(1500)
	p.stop()
	r.killInAppend()
	p = r.run(busy...)
	if s := p.settled(r.sent); strings.Contains(strings.Join(s.Notes, ""), "at the start") {
		t.Errorf("a torn record is taken for damage: %v", s.Notes)
	}
	p.stop()
	undisturbed := t.TempDir()
	check(t, os.CopyFS(undisturbed, os.DirFS(r.dir)))

	produce := func() { r.produce(recordsPerKill) }
	for round := 1; round <= *kills; round++ {
		if round%writeKillEvery == 0 {
			r.killInWrite(produce)
			continue
		}
		produce()
		r.killAtRandom()
	}
	p = r.run(busy...)
	p.settled(r.sent)
	models.model(r.sent)
	p.stop()
	gotBasis, got := sums(t, r.dir)

	r.dir = undisturbed
	p = r.run(append(busy, "--nats-prefix", "other")...)
	p.settled(r.sent)
	p.stop()
	wantBasis, want := sums(t, r.dir)
	if string(must(endian.Append(nil, endian.LittleEndian, gotBasis))) != string(must(endian.Append(nil, endian.LittleEndian, wantBasis))) {
		t.Fatal("a steady stream was rebased")
	}
	for i := range want {
		// One record too many or too few would give a relative error of about 1/sent.
		if off := floats.Distance(got[i], want[i], 2) / floats.Norm(want[i], 2); !(off < 0.1/float64(r.sent)) {
			t.Errorf("part %d of the sums is off by %g", i, off)
		}
	}
}

func TestKillsDuringRebases(t *testing.T) {
	r := newRig(t)
	models := subscribe(t, r.nats.connect(), "streamd.topics")
	for round := 1; round <= *kills; round++ {
		r.themes.Topics[round%len(r.themes.Topics)] = planted.Numbered(1000*round, 60)
		if round%writeKillEvery != 0 {
			r.produce(recordsPerKill)
			r.killAtRandom()
			continue
		}
		// A theme that is new and dominant forces a rebase. The restart repeats the killed
		// daemon's solve on the same state, so its rebase shows that the kill interrupted one.
		theme := &r.themes.Topics[round%len(r.themes.Topics)]
		usual := theme.Weight
		before := r.killInWrite(func() {
			theme.Weight = 5 * usual
			r.produce(2 * recordsPerKill)
			theme.Weight = usual
		})
		p := r.run(busy...)
		after := p.settled(r.sent)
		p.stop()
		if after.Model.Rebases <= before.Model.Rebases || after.Seq <= before.Seq {
			t.Errorf("kill %d: rebases went from %d to %d, and seq from %d to %d", round, before.Model.Rebases, after.Model.Rebases, before.Seq, after.Seq)
		}
	}
	s := r.run(busy...).settled(r.sent)
	if m := models.model(r.sent); m.Seq != s.Seq {
		t.Errorf("NATS has seq %d, and the daemon %d", m.Seq, s.Seq)
	}
}
