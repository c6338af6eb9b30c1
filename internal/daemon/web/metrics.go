package web

import (
	"net/http"
	"regexp"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/streamd/streamd/internal/message"
)

func metrics(status func() message.Status) http.Handler {
	registry := prometheus.NewRegistry()
	allocations := collectors.GoRuntimeMetricsRule{Matcher: regexp.MustCompile(`^/gc/heap/allocs:objects`)}
	runtime := collectors.NewGoCollector(collectors.WithGoCollectorRuntimeMetrics(allocations))
	registry.MustRegister(statusCollector{status}, runtime, collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxMetricsRequests})
}

// statusCollector derives every metric from one status, so the metrics and the status always agree.
type statusCollector struct{ status func() message.Status }

// Describe sends nothing, because some metrics appear only later.
func (statusCollector) Describe(chan<- *prometheus.Desc) {}

func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	send := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		if m, err := prometheus.NewConstMetric(prometheus.NewDesc("streamd_"+name, help, nil, labels), kind, value); err == nil {
			out <- m
		}
	}
	counter := func(name, help string, n uint64, labels prometheus.Labels) {
		send(prometheus.CounterValue, name, help, float64(n), labels)
	}
	gauge := func(name, help string, value float64) { send(prometheus.GaugeValue, name, help, value, nil) }
	s := c.status()
	age := func(t time.Time) float64 {
		if t.IsZero() {
			t = s.Started
		}
		return time.Since(t).Seconds()
	}

	for outcome, n := range map[string]uint64{"accepted": s.Documents.Accepted, "rejected": s.Documents.Rejected} {
		counter("records_total", "Records in the stream's whole life.", n, prometheus.Labels{"outcome": outcome})
	}
	for reason, n := range s.Documents.Reasons {
		counter("rejected_total", "Rejected records.", n, prometheus.Labels{"reason": string(reason)})
	}
	for outcome, n := range map[string]uint64{"sent": s.Kafka.DeadLetters, "lost": s.Kafka.DeadLettersLost} {
		counter("dead_letters_total", "Rejected records for the dead-letter topic.", n, prometheus.Labels{"outcome": outcome})
	}
	for kind, n := range s.Model.Events {
		counter("events_total", "Events that this process has raised.", n, prometheus.Labels{"kind": string(kind)})
	}
	for _, stream := range s.NATS.Streams {
		send(prometheus.GaugeValue, "nats_current_replicas", "Servers that hold an up-to-date copy of a stream or bucket.", float64(stream.Current), prometheus.Labels{"stream": stream.Name})
	}
	counter("unreadable_times_total", "Accepted records whose time field was missing or unreadable.", s.Documents.UnreadableTimes, nil)
	counter("missed_records_total", "Offsets that retention took before they were read.", uint64(s.Kafka.Missed), nil)
	counter("rebases_total", "Times that the basis was found.", s.Model.Rebases, nil)
	counter("solve_failures_total", "Solves that failed.", s.Model.Failures, nil)
	gauge("ready", "1 while Kafka, NATS and snapshots all work, as /readyz reports.", oneIf(s.Ready))
	gauge("lag_records", "Offsets still to be read; at least 1 while that is not known.", float64(s.Kafka.Lag))
	gauge("lag_unknown", "1 while the end of some partition is not known.", oneIf(s.Kafka.LagUnknown))
	gauge("awaits_registry", "1 while reading waits for the schema registry.", oneIf(s.Kafka.AwaitsRegistry))
	gauge("stalled_partitions", "Partitions that make no progress.", float64(s.Kafka.Stalled))
	gauge("solve_seconds", "Time of the last solve, with its rebase and refinement.", s.Model.SolveSeconds)
	gauge("residual", "Share of the tensor's norm that the topics leave unexplained.", s.Model.Residual)
	gauge("outlier_share", "Share of the recent documents that the model did not explain when they came.", s.Model.OutlierShare)
	gauge("topics", "Topics in the model.", float64(s.Model.Topics))
	gauge("open_stories", "Stories that are open.", float64(s.Model.Stories))
	gauge("seq", "Number of the newest model.", float64(s.Seq))
	gauge("published_seq", "Number of the newest model on NATS.", float64(s.NATS.Published))
	gauge("model_age_seconds", "Time since the last model, or since the start.", age(s.Model.Solved))
	gauge("snapshot_age_seconds", "Time since the last snapshot, or since the start.", age(s.Snapshot.Written))
	gauge("snapshot_bytes", "Size of the last snapshot written.", float64(s.Snapshot.Bytes))
	gauge("snapshot_seconds", "Time that it took to write.", s.Snapshot.Seconds)
	gauge("problems", "Problems that the status lists.", float64(len(s.Problems)))
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
