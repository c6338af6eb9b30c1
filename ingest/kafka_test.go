package ingest_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/planted"
)

// BenchmarkKafka reads a whole topic. The broker runs in the same process, so its work is counted too.
func BenchmarkKafka(b *testing.B) {
	const count = 200_000
	for name, codec := range map[string]kgo.CompressionCodec{"plain": kgo.NoCompression(), "snappy": kgo.SnappyCompression(), "zstd": kgo.ZstdCompression()} {
		b.Run(name, func(b *testing.B) {
			cluster := kfake.MustCluster(kfake.NumBrokers(1), kfake.SeedTopics(3, "posts"))
			defer cluster.Close()
			producer, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.DefaultProduceTopic("posts"), kgo.ProducerBatchCompression(codec))
			if err != nil {
				b.Fatal(err)
			}
			defer producer.Close()
			themes, rng, records := planted.New(4, 60), rand.New(rand.NewPCG(1, 1)), make([]*kgo.Record, count)
			for i := range records {
				records[i] = kgo.StringRecord(themes.Text(rng, 25))
			}
			if err := producer.ProduceSync(b.Context(), records...).FirstErr(); err != nil {
				b.Fatal(err)
			}
			b.ReportAllocs()
			for b.Loop() {
				source := ingest.NewKafka(ingest.KafkaOptions{Brokers: cluster.ListenAddrs(), Topics: []string{"posts"}})
				ctx, cancel := context.WithCancel(b.Context())
				batches, done := make(chan *ingest.Batch), make(chan error)
				go func() { done <- source.Run(ctx, nil, batches) }()
				for read := 0; read < count; {
					batch := <-batches
					read += len(batch.Records)
					batch.Release()
				}
				cancel()
				if err := <-done; err != nil && !errors.Is(err, context.Canceled) {
					b.Fatal(err)
				}
				source.Close()
			}
		})
	}
}
