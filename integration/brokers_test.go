//go:build unix

package integration

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
)

const topic = "posts"

// maxDistance is how far a published topic may be from the planted one, in total variation.
// Only the top 20 of 60 words are published, and they hold just over half of the
// probability, so a lower limit refuses a correct topic. A higher one accepts a wrong one.
const maxDistance = 0.55

// rig holds one test's Kafka cluster, NATS server and data folder. It produces
// records with a different client library from the one that streamd reads with.
type rig struct {
	t        testing.TB
	kafka    *kfake.Cluster
	brokers  []string // kept here, because a closed cluster no longer gives its addresses
	producer *kgo.Client
	nats     *natsServer
	dir      string

	themes planted.Source
	rng    *rand.Rand
	sent   int
}

func newRig(t *testing.T, options ...kfake.Opt) *rig {
	t.Parallel()
	return newRigFor(t, options...)
}

func newRigFor(t testing.TB, options ...kfake.Opt) *rig {
	r := &rig{t: t, dir: t.TempDir(), themes: planted.New(4, 60), rng: rand.New(rand.NewPCG(1, 1)), nats: startNATS(t, &server.Options{JetStream: true})}
	r.startKafka(append([]kfake.Opt{kfake.NumBrokers(1), kfake.SeedTopics(3, topic)}, options...)...)
	r.producer = r.client()
	return r
}

func (r *rig) startKafka(options ...kfake.Opt) {
	r.kafka = must(kfake.NewCluster(options...))
	r.brokers = r.kafka.ListenAddrs()
	r.t.Cleanup(r.kafka.Close)
}

func (r *rig) client(options ...kgo.Opt) *kgo.Client {
	c := must(kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(r.brokers...), kgo.DefaultProduceTopic(topic), kgo.RecordPartitioner(kgo.RoundRobinPartitioner()),
		kgo.MetadataMinAge(50 * time.Millisecond),
	}, options...)...))
	r.t.Cleanup(c.Close)
	return c
}

// documents returns n records drawn from the planted topics.
func (r *rig) documents(n int) []*kgo.Record {
	records := make([]*kgo.Record, n)
	for i := range records {
		records[i] = kgo.StringRecord(r.themes.Text(r.rng, 25))
	}
	return records
}

// send produces records that streamd should count.
func (r *rig) send(records ...*kgo.Record) {
	r.t.Helper()
	r.sent += len(records)
	r.sendUncounted(records...)
}

func (r *rig) sendUncounted(records ...*kgo.Record) {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	check(r.t, r.producer.ProduceSync(ctx, records...).FirstErr())
}

func (r *rig) produce(n int) { r.send(r.documents(n)...) }

// args returns the arguments of streamd run. A later flag overrides an earlier one,
// but list flags accumulate, so their defaults are left out when the caller gives them.
func (r *rig) args(more ...string) []string {
	args := []string{"run", "--data-dir", r.dir, "--listen", "127.0.0.1:0", "--interval", "100ms", "--topics", "6"}
	for flag, value := range map[string]string{"--kafka-brokers": strings.Join(r.brokers, ","), "--kafka-topic": topic, "--nats-url": r.nats.url()} {
		if !slices.Contains(more, flag) {
			args = append(args, flag, value)
		}
	}
	return append(args, more...)
}

func (r *rig) run(more ...string) *process { return launch(r.t, nil, r.args(more...)...) }

// ids returns, for each planted topic, the id of the model's nearest topic.
func (r *rig) ids(m message.Model) []int {
	r.t.Helper()
	ids := make([]int, len(r.themes.Topics))
	for i, theme := range r.themes.Topics {
		distance, at := theme.Distance(m.Topics)
		if distance > maxDistance {
			r.t.Fatalf("theme %d is %.2f from the nearest of %d topics", i, distance, len(m.Topics))
		}
		ids[i] = m.Topics[at].ID
	}
	return ids
}

func portOf(address string) int { return must(net.ResolveTCPAddr("tcp", address)).Port }

var portsTried atomic.Int64

// freePort returns a port that it has not returned before. It is below those that the system
// hands out by itself, so no other connection takes it while its server is down.
func freePort() int {
	const first, ports = 10_000, 20_000
	for {
		port := first + (100*os.Getpid()+int(portsTried.Add(1)))%ports
		if l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil && l.Close() == nil {
			return port
		}
	}
}

// natsServer can be stopped, and started again on its port.
type natsServer struct {
	*server.Server
	t       testing.TB
	options *server.Options
}

func startNATS(t testing.TB, options *server.Options) *natsServer {
	options.Host, options.Port, options.NoSigs, options.StoreDir = "127.0.0.1", freePort(), true, t.TempDir()
	n := &natsServer{t: t, options: options}
	n.start()
	t.Cleanup(n.stop)
	return n
}

func (n *natsServer) start() {
	n.Server = must(server.NewServer(n.options.Clone()))
	n.Start()
	if !n.ReadyForConnections(patience) {
		n.t.Fatal("NATS does not start")
	}
}

func (n *natsServer) stop() {
	n.Shutdown()
	n.WaitForShutdown()
}

func (n *natsServer) url() string {
	return "nats://" + net.JoinHostPort("127.0.0.1", strconv.Itoa(n.options.Port))
}

func (n *natsServer) connect(options ...nats.Option) *nats.Conn {
	c := must(nats.Connect(n.url(), append(options, nats.MaxReconnects(-1), nats.ReconnectWait(10*time.Millisecond))...))
	n.t.Cleanup(c.Close)
	return c
}

// inbox keeps all that is published on a subject.
type inbox struct {
	t        testing.TB
	mu       sync.Mutex
	messages []string
}

func subscribe(t testing.TB, c *nats.Conn, subject string) *inbox {
	in := &inbox{t: t}
	must(c.Subscribe(subject, func(m *nats.Msg) {
		in.mu.Lock()
		defer in.mu.Unlock()
		in.messages = append(in.messages, string(m.Data))
	}))
	check(t, c.Flush())
	return in
}

func (in *inbox) all() []string {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(in.messages)
}

// model waits for the model of the given number of documents. It checks that
// seq has never decreased, and that no seq has named two different models.
func (in *inbox) model(documents int) (last message.Model) {
	in.t.Helper()
	var all []string
	eventually(in.t, "a model on NATS", func() bool {
		all = in.all()
		if len(all) > 0 {
			last = decode[message.Model](in.t, all[len(all)-1])
		}
		return last.Documents == uint64(documents)
	})
	for i := 1; i < len(all); i++ {
		before, now := decode[message.Stamp](in.t, all[i-1]).Seq, decode[message.Stamp](in.t, all[i]).Seq
		if now < before || now == before && all[i] != all[i-1] {
			in.t.Fatalf("seq %d came after %d, with another model", now, before)
		}
	}
	return last
}
