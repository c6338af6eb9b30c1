package watch

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/streamd/streamd/internal/daemon/embedded"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/message"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// The test stands in for JetStream in a domain of its own. It leaves the first request
// unanswered, and passes the others on to the real one.
func TestTheStoredModelIsAskedForAgainAfterASlowAnswer(t *testing.T) {
	const domainAPI = "$JS.slow.API"
	broker := must(embedded.StartNATS(embedded.AnyPort, t.TempDir()))
	defer broker.Close()
	conn := must(nats.Connect(broker.URL()))
	defer conn.Close()
	js, subject := must(conn.JetStream()), publish.ModelSubject("test")
	must(js.AddStream(&nats.StreamConfig{Name: "models", Subjects: []string{subject}}))
	must(js.Publish(subject, []byte(`{"seq": 7, "topics": []}`)))
	var asked atomic.Bool
	must(conn.Subscribe(domainAPI+".>", func(m *nats.Msg) {
		if asked.Swap(true) {
			_ = conn.PublishRequest(server.JSApiPrefix+m.Subject[len(domainAPI):], m.Reply, m.Data) // A failure shows as no model.
		}
	}))
	must(conn.RTT())

	link := must(publish.Dial(broker.URL(), "test", nil, zerolog.Nop()))
	defer link.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var seq uint64
	err := Run(ctx, link, "test", publish.Placement{Domain: "slow"}, Handlers{Model: func(m message.Model) (bool, error) {
		seq = m.Seq
		return false, nil
	}})
	if err != nil || seq != 7 || !asked.Load() {
		t.Errorf("got seq %d and the error %v", seq, err)
	}
}
