package integration

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/snapshot"
)

var (
	quietFor    = flag.Duration("quiet-for", 30*time.Minute, "time for which BenchmarkQuiet measures")
	prefill     = flag.Int("prefill", 24_000, "records that it sends first, to fill the sample")
	otherBinary = flag.String("binary", "", "streamd for it to run, in place of this build")

	journalUpdates = flag.Int("updates", 48, "updates that BenchmarkJournalReplay makes")
)

// BenchmarkQuiet measures the bytes that ten documents a second cost at 50 topics, in real
// time: on disk for a daemon alone, and into and out of the NATS server for a cluster.
// The window opens just after a whole snapshot. It closes just after the last one within
// -quiet-for, so that it holds whole cycles, or at the end if there has been none.
func BenchmarkQuiet(b *testing.B) {
	if *otherBinary != "" {
		defer func(built string) { binary = built }(binary)
		binary = *otherBinary
	}
	flags := append([]string{"--topics", "50", "--interval", "10s"}, strings.Fields(*moreFlags)...)
	b.Run("alone", func(b *testing.B) {
		r, next := newQuietRig(b)
		p := r.run(flags...)
		measureQuiet(b, r, p, next, func() (written int64) {
			_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/io", p.cmd.Process.Pid)))), "\nwrite_bytes: ")
			must(fmt.Sscan(rest, &written))
			return written
		})
	})
	b.Run("cluster", func(b *testing.B) {
		r, next := newQuietRig(b)
		f := newFleet(r, *instances, flags...)
		f.awaitBalance()
		for _, p := range f.instances {
			p.settled(r.sent) // Their reading of the first snapshot belongs before the window.
		}
		measureQuiet(b, r, f.instances[0], next, func() int64 {
			v := must(r.nats.Varz(nil))
			return v.InBytes + v.OutBytes
		})
	})
}

// BenchmarkJournalReplay times a start after a kill at the end of a quiet stream's cycle: -updates of 100
// documents at 50 topics. Its baselines are the time of those solves, and a start from a snapshot alone.
func BenchmarkJournalReplay(b *testing.B) {
	r, next := newQuietRig(b)
	flags := append([]string{"--topics", "50"}, strings.Fields(*moreFlags)...)
	p := r.run(flags...)
	p.settled(r.sent)
	var updates, solving float64
	for range *journalUpdates {
		next(100)
		updates, solving = updates+1, solving+p.settled(r.sent).Model.SolveSeconds
		if _, err := os.Stat(must(snapshot.List(r.dir))[0].Path + ".journal"); err != nil {
			updates, solving = 0, 0
		}
	}
	p.kill()
	b.ReportMetric(updates, "updates")
	b.ReportMetric(solving, "solving-s")
	for _, from := range []string{"journal", "snapshot"} {
		started, p := time.Now(), r.run(flags...)
		p.settled(r.sent)
		b.ReportMetric(time.Since(started).Seconds(), from+"-s")
		p.kill()
		b.ReportMetric((p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()).Seconds(), from+"-cpu-s")
	}
}

// newQuietRig returns a rig whose topic is prefilled, and a function that sends the corpus's next records, round and round.
func newQuietRig(b *testing.B) (*rig, func(int)) {
	r, corpus := newRigFor(b), readCorpus(b)()
	next := func(n int) {
		records := make([]*kgo.Record, n)
		for i := range records {
			records[i] = kgo.SliceRecord(corpus[(r.sent+i)%len(corpus)].Value)
		}
		r.send(records...)
	}
	next(*prefill)
	return r, next
}

func measureQuiet(b *testing.B, r *rig, p *process, next func(int), total func() int64) {
	type mark struct {
		at     time.Time
		bytes  int64
		status message.Status
	}
	p.settled(r.sent)
	first := mark{time.Now(), total(), p.status()}
	now, closing := first, mark{}
	for tick := time.Tick(time.Second); time.Since(first.at) < *quietFor; <-tick {
		next(10*int(time.Since(first.at).Seconds()+1) + *prefill - r.sent)
		status := p.status()
		if status.Seq == now.status.Seq {
			continue
		}
		previous := now
		now = mark{time.Now(), total(), status}
		// No record comes near this size, and every snapshot of a full sample exceeds it.
		const snapshotBytes = 10e6
		if now.bytes-previous.bytes > snapshotBytes {
			closing = now
		}
	}
	if closing.at.IsZero() {
		closing = now
		b.Log("the window holds no whole snapshot, so the figure is for the journal alone")
	}
	minutes := closing.at.Sub(first.at).Minutes()
	b.ReportMetric(float64(closing.bytes-first.bytes)/1e6/minutes, "MB/min")
	b.ReportMetric(float64(closing.status.Seq-first.status.Seq)/minutes, "models/min")
	b.ReportMetric(float64(closing.status.Snapshot.Bytes)/1e6, "snapshot-MB")
	b.ReportMetric(minutes, "minutes")
}
