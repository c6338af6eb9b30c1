//go:build unix

package integration

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
)

// mortalListener closes its connections with itself, as a broker that dies does.
type mortalListener struct {
	net.Listener
	mu    sync.Mutex
	conns []net.Conn
}

func listenMortally(network, address string) (net.Listener, error) {
	l, err := net.Listen(network, address)
	return &mortalListener{Listener: l}, err
}

func (l *mortalListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err == nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.conns = append(l.conns, conn)
	}
	return conn, err
}

func (l *mortalListener) Close() error {
	err := l.Listener.Close()
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		conn.Close()
	}
	return err
}

// aloneAndClustered runs a test with the flags of each mode.
func aloneAndClustered(t *testing.T, test func(t *testing.T, mode ...string)) {
	t.Parallel()
	t.Run("alone", func(t *testing.T) { test(t) })
	t.Run("cluster", func(t *testing.T) { test(t, "--cluster") })
}

// answerKafka has a function answer all requests of a kind. If it returns nil, the broker answers.
func answerKafka[R kmsg.Request](r *rig, key kmsg.Key, answer func(R) kmsg.Response) {
	r.kafka.ControlKey(key.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		r.kafka.KeepControl()
		response := answer(request.(R))
		return response, nil, response != nil
	})
}

func (p *process) awaitNoProblems() {
	p.t.Helper()
	p.await("no problems", func(s message.Status) bool { return len(s.Problems) == 0 })
}

// committedTotal returns the sum of the offsets that the default group has committed.
func (r *rig) committedTotal() (total int) {
	if group := r.kafka.GroupInfo("streamd"); group != nil {
		for _, commit := range group.Commits[topic] {
			total += int(commit.Offset)
		}
	}
	return total
}

func TestTheOnlySeedBrokerDies(t *testing.T) {
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r := newRig(t, kfake.NumBrokers(3), kfake.ListenFn(listenMortally), kfake.SeedTopics(1, "dead"))
		seed := r.kafka.CoordinatorFor("streamd")
		check(t, r.kafka.MoveTopicPartition(topic, 0, seed))
		check(t, r.kafka.MoveTopicPartition("dead", 0, seed))
		r.produce(90)
		p := r.run(append(mode, "--kafka-brokers", r.brokers[seed], "--kafka-dead-letter-topic", "dead", "--kafka-on-gap", "stop")...)
		p.settled(90)

		check(t, r.kafka.RemoveNode(seed))
		r.brokers = r.kafka.ListenAddrs()
		r.producer = r.client()
		r.produce(90)
		r.send(kgo.StringRecord("{oops"))
		if s := p.settled(181); s.Kafka.DeadLetters == 0 {
			t.Errorf("the dead letter was not sent: %+v", s.Kafka)
		}
		eventually(t, "the commit", func() bool { return r.committedTotal() == 181 })
		p.awaitNoProblems()
	})
}

func TestSlowMetadata(t *testing.T) {
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r := newRig(t)
		r.produce(90)
		answerKafka(r, kmsg.Metadata, func(*kmsg.MetadataRequest) kmsg.Response {
			r.kafka.SleepControl(func() { time.Sleep(1200 * time.Millisecond) })
			return nil
		})
		p := r.run(mode...)
		p.settled(90)
		p.awaitReady()
	})
}

// hideLeader makes partition 1 leaderless until the returned function is called.
func (r *rig) hideLeader() (restore func()) {
	request := kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: new(topic)}}}
	metadata := must(request.RequestWith(r.t.Context(), r.producer))
	for i := range metadata.Topics[0].Partitions {
		if p := &metadata.Topics[0].Partitions[i]; p.Partition == 1 {
			p.Leader, p.ErrorCode = -1, kerr.LeaderNotAvailable.Code
		}
	}
	var restored atomic.Bool
	answerKafka(r, kmsg.Metadata, func(request *kmsg.MetadataRequest) kmsg.Response {
		if restored.Load() {
			return nil
		}
		response := *metadata
		response.Version = request.Version
		return &response
	})
	fault := r.kafka.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.ListOffsets, kmsg.Fetch}, Topic: topic, Partitions: []int32{1}, Err: kerr.NotLeaderForPartition, Count: -1})
	return func() {
		fault.Remove()
		restored.Store(true)
	}
}

func TestALeaderlessPartitionAtTheStart(t *testing.T) {
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r := newRig(t)
		r.produce(90)
		restore := r.hideLeader()
		p := r.run(mode...)
		p.awaitProblem("posts/1 has no leader")
		if s := p.await("the other partitions", func(s message.Status) bool { return s.Snapshot.Consumed == 60 }); !s.Kafka.LagUnknown || s.Kafka.Lag == 0 {
			t.Errorf("the lag is not known, but the status has %+v", s.Kafka)
		}
		restore()
		p.settled(90)
		p.awaitReady()
	})
}

func TestALeaderlessPartitionKeepsItsStartThroughAKill(t *testing.T) {
	r := newRig(t)
	r.produce(90)
	restore := r.hideLeader()
	p := r.run("--kafka-start", "latest")
	p.await("a snapshot", func(s message.Status) bool { return !s.Snapshot.Written.IsZero() })
	p.kill()
	restore()
	p = r.run("--kafka-start", "latest")
	p.awaitReady()
	r.produce(9)
	p.settled(9)
}

// rewriteLog replaces the topic with one of a single partition, which holds the kept
// records, and then, from a new leader, so many more. Each record is a batch of its own.
func (r *rig) rewriteLog(kept []*kgo.Record, more int) {
	check(r.t, r.kafka.DeleteTopic(topic))
	check(r.t, r.kafka.CreateTopic(topic, 1, nil))
	r.producer = r.client(kgo.ProducerLinger(0))
	for _, record := range kept {
		r.sendUncounted(&kgo.Record{Value: record.Value, Timestamp: record.Timestamp})
	}
	if more > 0 {
		check(r.t, r.kafka.MoveTopicPartition(topic, 0, 0))
		r.produce(more)
	}
}

// A hundred records are read, and then an election cuts the log at 60.
func TestAnUncleanElection(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		appended int
		running  bool
	}{{70, true}, {70, false}, {10, true}, {10, false}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			r := newRig(t)
			records := r.documents(100)
			for _, record := range records {
				record.Timestamp = time.Now()
			}
			r.rewriteLog(records, 0)
			p := r.run()
			p.settled(100)
			if c.running {
				p.signal(syscall.SIGSTOP)
				r.rewriteLog(records[:60], c.appended)
				p.signal(syscall.SIGCONT)
			} else {
				p.stop()
				r.rewriteLog(records[:60], c.appended)
				p = r.run()
			}
			want := ingest.Gap{Partition: ingest.Partition{Topic: topic}, Cause: ingest.Truncated, From: 100, To: 60}
			if s := p.settled(100 + c.appended); !slices.Equal(s.Kafka.Gaps, []ingest.Gap{want}) {
				t.Errorf("gaps %+v", s.Kafka.Gaps)
			}
		})
	}
}

func TestADeletedTopicStaysDeleted(t *testing.T) {
	r := newRig(t, kfake.AllowAutoTopicCreation())
	r.produce(90)
	r.producer.Close()
	p := r.run("--cluster")
	p.settled(90)
	check(t, r.kafka.DeleteTopic(topic))
	p.awaitProblem(`topic "posts" does not exist`)
	p.await("a rebalance", func(s message.Status) bool { return s.Cluster.Instances[0].Partitions == 0 })
	check(t, r.kafka.CreateTopic(topic, 5, nil)) // This fails if streamd has created it.
	r.producer = r.client()
	r.produce(200)
	p.settled(290)
	p.awaitNoProblems()
}

func TestATopicRecreatedWithFewerPartitions(t *testing.T) {
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r := newRig(t)
		r.produce(90)
		p := r.run(mode...)
		p.settled(90)
		r.rewriteLog(nil, 50)
		p.settled(140)
		eventually(t, "the commit", func() bool { return r.kafka.GroupInfo("streamd").Commits[topic][0].Offset == 50 })
		r.produce(10) // A second commit shows that the first has been answered.
		eventually(t, "the next commit", func() bool { return r.kafka.GroupInfo("streamd").Commits[topic][0].Offset == 60 })
		p.awaitNoProblems()
	})
}

// The broker says that there are records, sends none, and gives no error.
func TestAStalledPartition(t *testing.T) {
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r := newRig(t)
		r.rewriteLog(nil, 50)
		var mended atomic.Bool
		answerKafka(r, kmsg.Fetch, func(request *kmsg.FetchRequest) kmsg.Response {
			if mended.Load() {
				return nil
			}
			return fetchResponse(request, nil, 50)
		})
		p := r.run(mode...)
		p.awaitProblem("posts/0 makes no progress: its leader has records up to offset 50")
		if code, body := p.get("/readyz"); code != 503 || !strings.Contains(body, "kafka") {
			t.Errorf("/readyz answers %d, %s", code, body)
		}
		if stalled, lag := p.metric("streamd_stalled_partitions"), p.metric("streamd_lag_records"); stalled != 1 || lag != 50 {
			t.Errorf("%v partitions are stalled, with a lag of %v", stalled, lag)
		}
		mended.Store(true)
		p.settled(50)
		p.awaitNoProblems()
	})
}

func TestTheLagIsNotKnownInAnOutage(t *testing.T) {
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r := newRig(t)
		r.produce(90)
		p := r.run(mode...)
		p.settled(90)
		r.kafka.Close()
		p.await("an unknown lag", func(s message.Status) bool { return s.Kafka.LagUnknown && s.Kafka.Lag > 0 && !s.Ready })
		eventually(t, "the metric", func() bool { return p.metric("streamd_lag_unknown") == 1 })
	})
}

func TestAnotherProgramInTheClustersGroup(t *testing.T) {
	r := newRig(t)
	r.produce(90)
	p := r.run("--cluster")
	p.settled(90)
	stranger := r.client(kgo.ConsumerGroup("streamd"), kgo.ConsumeTopics(topic), kgo.Balancers(kgo.RoundRobinBalancer()), kgo.DisableAutoCommit())
	p.awaitProblem("no other program uses --kafka-group")
	if s := p.status(); s.Ready || s.Kafka.Stalled == 0 || s.Kafka.Lag == 0 {
		t.Errorf("ready is %v, with %+v", s.Ready, s.Kafka)
	}
	stranger.Close()
	r.produce(90)
	p.settled(180)
	p.awaitReady()
}
