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
	// The feed starts slowly, so that topics can be seen to form, and gathers pace as it goes.
	firstRate = 400 // documents a second
	chunk     = 100
	maxAhead  = 20_000 // records that the daemon has not read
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

// pace waits after a chunk, and drops from the broker's memory what the daemon has saved.
func (f *feed) pace(ctx context.Context) error {
	for wait := time.Second * chunk / time.Duration(firstRate+f.sent.Load()/2); ; wait = 10 * time.Millisecond {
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
