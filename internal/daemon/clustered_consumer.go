package daemon

import (
	"context"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/cluster"
	"github.com/streamd/streamd/online"
)

// groupSource implements [cluster.Source] with a Kafka consumer group.
type groupSource struct {
	kafka   *ingest.Kafka
	group   string
	options consumerOptions
}

func (s groupSource) Lag() int64 { return s.kafka.Lag() }

func (s groupSource) Share(ctx context.Context, assign func([]ingest.Partition)) error {
	return s.kafka.Share(ctx, s.group, assign)
}

func (s groupSource) Consume(ctx context.Context, folder *online.Folder, partitions []ingest.Partition, from ingest.Positions) cluster.Consumer {
	c := startConsumer(ctx, s.options, workerFolder{folder}, func(ctx context.Context, out chan<- *ingest.Batch) error {
		return s.kafka.RunOn(ctx, partitions, from, out)
	})
	return workerConsumer{consumer: c, folder: folder}
}

// workerFolder is the accumulator of a cluster's worker, which has no engine to update and so no driver.
type workerFolder struct{ *online.Folder }

// Paused returns a channel that is never closed. Only a request to the consumer
// can end this pause, and the consumer calls Paused again after each request.
func (f workerFolder) Paused() <-chan struct{} {
	if f.Waiting() {
		return make(chan struct{})
	}
	return nil
}

// workerConsumer implements [cluster.Consumer].
type workerConsumer struct {
	consumer *consumer
	folder   *online.Folder // to be used only through consumer.do
}

func (w workerConsumer) Cut() (*online.Delta, cluster.Claim) {
	delta, p := w.consumer.cut()
	select {
	case <-w.consumer.urgent: // This cut has met the request.
	default:
	}
	return delta, cluster.Claim{To: p.positions, Counts: p.counts, Gaps: p.gaps}
}

func (w workerConsumer) Follow(e *online.Engine) { w.consumer.do(func() { w.folder.FollowRemote(e) }) }
func (w workerConsumer) Urgent() bool            { return len(w.consumer.urgent) > 0 }
func (w workerConsumer) Done() <-chan struct{}   { return w.consumer.done }
func (w workerConsumer) Err() error              { return w.consumer.err }
