package demo

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon"
)

const (
	// firstRate is the initial rate, in documents a second. It is low so that topics can be seen
	// to form, and it rises with the documents sent so that a large file does not take long.
	firstRate = 400
	// chunk is how many records are produced at once. Larger chunks are cheaper, and arrive less smoothly.
	chunk = 100
	// maxAhead limits the records that the daemon has not read yet. A higher limit keeps the
	// daemon busier, and holds more in the broker's memory.
	maxAhead = 20_000
	// catchUpInterval is how often a feed that is too far ahead checks again. A longer one could
	// leave the daemon idle.
	catchUpInterval = 10 * time.Millisecond
)

// feed produces documents to the broker.
type feed struct {
	broker *kfake.Cluster
	daemon *daemon.Daemon
	sent   atomic.Uint64
}

func (f *feed) run(ctx context.Context, src source) error {
	transport := &kafka.Transport{}
	defer transport.CloseIdleConnections()
	writer := &kafka.Writer{
		Addr: kafka.TCP(f.broker.ListenAddrs()...), Topic: topic, Transport: transport, Balancer: &kafka.RoundRobin{ChunkSize: chunk},
		RequiredAcks: kafka.RequireAll, BatchSize: chunk, BatchTimeout: time.Millisecond, BatchBytes: 2 * ingest.MaxRecordBytes,
	}
	defer writer.Close()
	var messages []kafka.Message
	flush := func() error {
		if err := writer.WriteMessages(ctx, messages...); err != nil {
			return fmt.Errorf("producing to the embedded broker: %w", err)
		}
		f.sent.Add(uint64(len(messages)))
		messages = nil
		return f.pace(ctx)
	}
	if err := src(ctx, func(m kafka.Message) error {
		messages = append(messages, m)
		if len(messages) < chunk {
			return nil
		}
		return flush()
	}); err != nil {
		return err
	}
	return flush()
}

// pace waits until the next chunk is due. It then deletes from the broker the records that the
// daemon has committed, to free their memory.
func (f *feed) pace(ctx context.Context) error {
	for wait := time.Second * chunk / time.Duration(firstRate+f.sent.Load()/2); ; wait = catchUpInterval {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(wait):
		}
		if f.sent.Load() < f.daemon.Status().Documents.Consumed+maxAhead {
			break
		}
	}
	if group := f.broker.GroupInfo("streamd"); group != nil {
		for partition, commit := range group.Commits[topic] {
			if err := f.broker.DeleteRecords(topic, partition, commit.Offset); err != nil {
				return err
			}
		}
	}
	return nil
}
