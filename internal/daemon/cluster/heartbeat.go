package cluster

import (
	"context"
	"sync"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
)

// heartbeatInterval is the time between two heartbeats. A shorter one survives
// more failures within LeaseTime and keeps the status fresher, and writes to NATS more often.
const heartbeatInterval = time.Second

// heartbeat reports on this instance and competes for the lease. It is safe for concurrent use.
type heartbeat struct {
	id       string
	store    *Store
	status   Status
	lag      func() int64
	assigned func() []ingest.Partition

	mu           sync.Mutex
	leaseEnds    time.Time // zero unless this instance holds the lease
	deltaBytes   int
	mergeSeconds float64
}

// send stores this instance's report, and takes or renews the lease if it can.
func (h *heartbeat) send(ctx context.Context) error {
	report := message.Instance{ID: h.id, Partitions: len(h.assigned()), Lag: h.lag(), Problems: h.status.Problems()}
	h.mu.Lock()
	report.DeltaBytes = h.deltaBytes
	mergeSeconds := h.mergeSeconds
	h.mu.Unlock()

	// The lease is timed from before the request, so it ends here no later than on the server.
	started := time.Now()
	lease, err := h.store.renew(ctx, report, mergeSeconds)
	if err != nil || lease.Leader == "" {
		return err
	}
	lease.Instance = h.id
	h.status.SetCluster(lease)

	h.mu.Lock()
	defer h.mu.Unlock()
	h.leaseEnds = time.Time{}
	if lease.Leader == h.id {
		h.leaseEnds = started.Add(LeaseTime)
	}
	return nil
}

func (h *heartbeat) holdsLease() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return time.Now().Before(h.leaseEnds)
}

func (h *heartbeat) setDeltaBytes(n int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.deltaBytes = n
}

func (h *heartbeat) setMergeSeconds(seconds float64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.mergeSeconds = seconds
}
