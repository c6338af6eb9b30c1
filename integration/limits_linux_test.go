package integration

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sys/unix"

	"github.com/streamd/streamd/internal/message"
)

func TestAFullDisk(t *testing.T) {
	r := newRig(t)
	// Only root can mount a small disk. For others, a limit on file size makes writes fail in the same place.
	mounted := unix.Mount("tmpfs", r.dir, "tmpfs", 0, "size=16m") == nil
	if mounted {
		t.Cleanup(func() { check(t, unix.Unmount(r.dir, unix.MNT_DETACH)) })
	}
	r.produce(500)
	models, p := subscribe(t, r.nats.connect(), "streamd.topics"), r.run()
	good := p.settled(500)
	limit := func(bytes uint64) {
		check(t, unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil))
	}
	cause := "no space left"
	if !mounted {
		cause = "file too large"
		limit(1000)
	} else if err := os.WriteFile(r.dir+"/ballast", make([]byte, 16<<20), 0o600); err == nil {
		t.Fatal("the disk is not full")
	}
	r.produce(500)
	p.awaitProblem(cause)
	r.produce(500)
	s := p.await("folding to go on", func(s message.Status) bool { return s.Documents.Consumed == 1500 })
	if s.Ready || s.Seq != good.Seq || models.model(500).Seq != good.Seq {
		t.Errorf("a model went out without a snapshot: %+v", s)
	}
	streamd(t, 0, "snapshot", "verify", "--data-dir", r.dir)
	limit(unix.RLIM_INFINITY)
	if mounted {
		check(t, os.Remove(r.dir+"/ballast"))
	}
	p.settled(1500)
	models.model(1500)
	p.awaitReady()
}

// peakMemory returns the process's peak resident memory, in bytes.
func (p *process) peakMemory() (bytes int) {
	_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid)))), "VmHWM:")
	must(fmt.Sscan(rest, &bytes))
	return bytes << 10
}

// The producer sends ten records for each that the daemon has counted.
func TestAFastProducerGrowsLagNotMemory(t *testing.T) {
	if racing() {
		t.Skip("the race detector's memory would drown the daemon's")
	}
	r := newRig(t)
	r.producer = r.client(kgo.ProducerBatchCompression(kgo.NoCompression()))
	const size = 4 << 10
	send := func(n int) {
		records := r.documents(n)
		for _, record := range records {
			record.Value = append(record.Value, strings.Repeat(" ", size-len(record.Value))...)
		}
		r.send(records...)
	}
	send(2000)
	p := r.run("--sample", "1000", "--workers", "1", "--sketch-length", "131072", "--interval", "1h")
	keepAhead := func(until int) message.Status {
		return p.await("the daemon to fall behind", func(s message.Status) bool {
			send(max(0, min(until, 10*int(s.Documents.Consumed))-r.sent))
			return r.sent == until && 10*int(s.Documents.Consumed) >= until
		})
	}
	early := keepAhead(50_000)
	before := p.peakMemory()
	late := keepAhead(150_000)
	backlog, grown := (r.sent-int(late.Documents.Consumed))*size, p.peakMemory()-before
	if late.Kafka.Lag <= early.Kafka.Lag || grown > backlog/5 {
		t.Errorf("lag went from %d to %d, with a backlog of %d MiB; memory grew from %d MiB by %d", early.Kafka.Lag, late.Kafka.Lag, backlog>>20, before>>20, grown>>20)
	}
}
