package daemon

import (
	"context"
	"math/rand/v2"
	"net/http"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/goleak"

	"github.com/streamd/streamd/config"
	"github.com/streamd/streamd/internal/daemon/embedded"
	"github.com/streamd/streamd/internal/planted"
)

func TestNoGoroutineOutlivesTheDaemon(t *testing.T) {
	defer goleak.VerifyNone(t)
	broker, err := embedded.Kafka("posts", 2)
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	if err := broker.CreateTopic("dead", 1, nil); err != nil {
		t.Fatal(err)
	}
	producer, err := kgo.NewClient(kgo.SeedBrokers(broker.ListenAddrs()...), kgo.DefaultProduceTopic("posts"))
	if err != nil {
		t.Fatal(err)
	}
	defer producer.Close()
	records, rng := []*kgo.Record{kgo.StringRecord("{")}, rand.New(rand.NewPCG(1, 1))
	for range 300 {
		records = append(records, kgo.StringRecord(planted.Everyday().Text(rng, 20)))
	}
	if err := producer.ProduceSync(t.Context(), records...).FirstErr(); err != nil {
		t.Fatal(err)
	}

	c := config.Default(config.Run)
	c.Kafka.Brokers, c.Kafka.Topics, c.Kafka.DeadLetterTopic = broker.ListenAddrs(), []string{"posts"}, "dead"
	c.DataDir, c.Listen, c.NATS.Listen, c.Interval = t.TempDir(), embedded.AnyPort, embedded.AnyPort, 20*time.Millisecond
	d, err := Open(c, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	done := make(chan error)
	go func() { done <- d.Run(ctx) }()
	for s := d.Status(); ctx.Err() == nil && (s.NATS.Published == 0 || s.Kafka.DeadLetters == 0); s = d.Status() {
		time.Sleep(10 * time.Millisecond)
	}
	response, err := http.Get(d.URL() + "/v1/topics")
	if err == nil {
		err = response.Body.Close()
	}
	if err != nil || response.StatusCode != http.StatusOK {
		t.Errorf("no topics: %v", err)
	}
	cancel()
	if err := <-done; err != nil {
		t.Error(err)
	}
}
