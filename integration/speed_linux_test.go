package integration

import (
	"flag"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/streamd/streamd/internal/message"
)

var copies = flag.Int("copies", 20, "times that BenchmarkDaemon produces the corpus")

// BenchmarkDaemon times a daemon at 100 topics on a backlog, and then watches it idle. The broker shares the machine.
// The sustained rate is measured over whole intervals, each with its solve and snapshot, from the third model on.
func BenchmarkDaemon(b *testing.B) {
	r, records := newRigFor(b), readCorpus(b)
	for range *copies {
		r.send(records()...)
	}
	// The broker holds the backlog in this process. At the default GC setting the heap would
	// double, and the page faults would take CPU time from the daemon.
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(10))
	started, brokerBefore := time.Now(), ownCPU(b)
	p := r.run(append([]string{"--topics", "100", "--interval", "10s"}, strings.Fields(*moreFlags)...)...)
	type mark struct {
		at       time.Time
		consumed uint64
	}
	var (
		status message.Status
		models []mark
	)
	for ; status.Documents.Consumed < uint64(r.sent); status = p.status() {
		if status.Seq > uint64(len(models)) {
			models = append(models, mark{time.Now(), status.Documents.Consumed})
		}
		time.Sleep(100 * time.Millisecond)
	}
	if len(models) > 3 {
		first, last := models[2], models[len(models)-1]
		b.ReportMetric(float64(last.consumed-first.consumed)/last.at.Sub(first.at).Seconds(), "sustained-documents/s")
	}
	b.ReportMetric(float64(r.sent)/time.Since(started).Seconds(), "documents/s")
	b.ReportMetric(100*(ownCPU(b)-brokerBefore).Seconds()/time.Since(started).Seconds(), "broker-%CPU")
	p.settled(r.sent)
	b.ReportMetric(p.metric("go_gc_heap_allocs_objects_total")/float64(r.sent), "allocations/document")

	r.send(records()[0])
	status = p.settled(r.sent)
	b.ReportMetric(status.Model.SolveSeconds, "warm-solve-s")
	b.ReportMetric(status.Snapshot.Seconds, "snapshot-s")
	b.ReportMetric(float64(status.Snapshot.Bytes)/1e6, "snapshot-MB")
	b.ReportMetric(status.Model.PauseSeconds*1000, "longest-pause-ms")
	b.ReportMetric(float64(p.peakMemory()>>20), "peak-MiB")
	time.Sleep(time.Second)
	busy := p.metric("process_cpu_seconds_total")
	time.Sleep(10 * time.Second)
	b.ReportMetric(10*(p.metric("process_cpu_seconds_total")-busy), "idle-%CPU")
}

func ownCPU(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
