package publish

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// patience limits every wait. A longer time suits a busier machine, and reports a failure later.
const patience = 30 * time.Second

const prefix = "test"

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

func model(seq uint64) message.Model {
	return message.Model{Stamp: message.Stamp{Schema: message.Schema, Seq: seq, Time: time.Unix(int64(seq), 0).UTC()}}
}

// born returns an event of one model for each topic id.
func born(seq uint64, ids ...int) (events []message.Event) {
	for _, id := range ids {
		events = append(events, message.Event{Stamp: model(seq).Stamp, Event: online.Born, Topic: online.Topic{ID: id}})
	}
	return events
}

// testServer is a NATS server on loopback, with a subscriber to all that is published under prefix.
type testServer struct {
	t       *testing.T
	options *server.Options
	server  *server.Server
	conn    *nats.Conn
	sub     *nats.Subscription
}

func startServer(t *testing.T, o *server.Options) *testServer {
	o.Host, o.Port, o.NoSigs = "127.0.0.1", server.RANDOM_PORT, true
	s := &testServer{t: t, options: o}
	s.start()
	o.Port = s.server.Addr().(*net.TCPAddr).Port
	return s
}

// start starts the server with no streams. After a stop, it uses the same port.
func (s *testServer) start() {
	s.options.StoreDir = s.t.TempDir()
	s.server = must(server.NewServer(s.options.Clone()))
	s.server.Start()
	if !s.server.ReadyForConnections(patience) {
		s.t.Fatal("NATS does not start")
	}
	s.conn = must(nats.Connect(s.server.ClientURL()))
	s.t.Cleanup(s.stop)
	s.sub = must(s.conn.SubscribeSync(prefix + ".>"))
	check(s.conn.Flush())
}

func (s *testServer) stop() {
	s.conn.Close()
	s.server.Shutdown()
	s.server.WaitForShutdown()
}

// publisher returns a connected publisher that is not running.
func (s *testServer) publisher() *Publisher {
	link := must(Dial(s.server.ClientURL(), "test", nil, zerolog.Nop()))
	s.t.Cleanup(link.Close)
	<-link.Connected()
	return New(link, Options{Prefix: prefix, JetStream: true, InMemory: true})
}

// received returns the messages that the subscriber has got since the last call.
func (s *testServer) received() (all []*nats.Msg) {
	check(s.conn.Flush())
	pending, _, err := s.sub.Pending()
	check(err)
	for range pending {
		all = append(all, must(s.sub.NextMsg(patience)))
	}
	return all
}

// want checks the messages since the last call, each written as "model SEQ" or "born ID".
func (s *testServer) want(want ...string) {
	s.t.Helper()
	var got []string
	for _, m := range s.received() {
		var e message.Event
		check(json.Unmarshal(m.Data, &e))
		switch m.Subject {
		case ModelSubject(prefix):
			got = append(got, fmt.Sprint("model ", e.Seq))
		case EventSubject(prefix, string(online.Born)):
			got = append(got, fmt.Sprint("born ", e.Topic.ID))
		default:
			got = append(got, m.Subject)
		}
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the subscriber got %q, want %q", got, want)
	}
}

// storedSeq returns the seq of the model in the stream, or zero if there is none.
func (s *testServer) storedSeq() uint64 {
	stored, err := must(s.conn.JetStream()).GetLastMsg(Name(prefix, "topics"), ModelSubject(prefix))
	if err != nil {
		return 0
	}
	return stampOf(stored.Data).Seq
}

// flush makes one attempt to publish, which must succeed.
func flush(p *Publisher) { check(p.attempt(context.Background(), patience)) }
