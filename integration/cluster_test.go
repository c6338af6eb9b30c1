//go:build unix

package integration

import (
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/daemon/cluster"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
)

// recoveryLimit is how long a cluster may take to publish again after a disturbance. A lost
// instance costs about 11 s. A lower limit catches a smaller slowdown, and fails on a busy machine.
const recoveryLimit = time.Minute

// fleet holds the running instances of a cluster, and a subscriber to its models.
type fleet struct {
	*rig
	flags     []string
	instances []*process
	models    *inbox
	known     []int // the topic id of each planted theme
}

func newFleet(r *rig, size int, flags ...string) *fleet {
	f := &fleet{rig: r, flags: append(flags, "--cluster"), models: subscribe(r.t, r.nats.connect(), "streamd.topics")}
	for range size {
		f.join()
	}
	return f
}

// join starts an instance in a process group of its own. Otherwise a paused
// instance would get SIGHUP when the shell that started the tests exits.
func (f *fleet) join() {
	alone := func(c *exec.Cmd) { c.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }
	f.instances = append(f.instances, launch(f.t, alone, f.args(f.flags...)...))
}

// awaitBalance waits until every instance has partitions, and returns the status of that moment.
func (f *fleet) awaitBalance() message.Status {
	f.t.Helper()
	return f.instances[0].await("a balanced cluster", func(s message.Status) bool {
		idle := func(i message.Instance) bool { return i.Partitions == 0 }
		return s.Cluster != nil && len(s.Cluster.Instances) == len(f.instances) && !slices.ContainsFunc(s.Cluster.Instances, idle)
	})
}

// remove waits until every instance has partitions. It then takes the leader, or another instance, off the list and returns it.
func (f *fleet) remove(leader bool) *process {
	f.t.Helper()
	c := f.awaitBalance().Cluster
	at := slices.IndexFunc(f.instances, func(p *process) bool { return (p.status().Cluster.Instance == c.Leader) == leader })
	p := f.instances[at]
	f.instances = slices.Delete(f.instances, at, at+1)
	return p
}

// verify sends more records, and checks that every instance counts each once, that ids hold, and that seq never went back.
func (f *fleet) verify(after string) {
	f.t.Helper()
	started := time.Now()
	f.produce(900)
	for _, p := range f.instances {
		p.settled(f.sent)
	}
	ids := f.ids(f.models.model(f.sent))
	if took := time.Since(started); took > recoveryLimit {
		f.t.Errorf("after %s, publishing took %v", after, took)
	}
	if !slices.Equal(ids[:len(f.known)], f.known) {
		f.t.Fatalf("after %s, the ids are %v, and were %v", after, ids, f.known)
	}
	f.known = ids
}

// awaitTakeover waits until the remaining instances have the lease and all the partitions of a lost one.
func (f *fleet) awaitTakeover(lost string) {
	f.t.Helper()
	f.instances[0].await("the takeover from "+lost, func(s message.Status) bool {
		partitions := 0
		for _, instance := range s.Cluster.Instances {
			if instance.ID == lost {
				return false
			}
			partitions += instance.Partitions
		}
		return s.Cluster.Leader != lost && partitions == len(f.kafka.PartitionInfos(topic))
	})
}

func TestClusterJoiningAndLeaving(t *testing.T) {
	r := newRig(t)
	f := newFleet(r, 1)
	f.verify("the start")
	r.produce(500)
	f.join()
	f.join()
	f.verify("two joined")
	contains(t, streamd(t, 1, r.args("--cluster", "--topics", "9")...), `--topics is "9" here and "6" there`)
	for _, p := range f.instances {
		_, status := p.get("/v1/status")
		conforms(t, "status.json", status)
		if code, _ := p.request(http.MethodPost, "/v1/infer", r.themes.Text(r.rng, 9)); code != http.StatusOK {
			t.Errorf("inference: %d", code)
		}
	}
	for _, leader := range []bool{false, true} {
		p := f.remove(leader)
		r.produce(500)
		p.stop()
		f.verify("one left")
	}
	objects := must(must(r.nats.connect().JetStream()).ObjectStore("streamd_objects"))
	eventually(t, "old objects to go", func() bool {
		snapshots := map[string]bool{} // A record's name is its snapshot's, a dot and a number.
		for _, o := range must(objects.List(nats.ListObjectsShowDeleted())) {
			snapshots[strings.Split(o.Name, ".")[0]] = true
		}
		return len(snapshots) <= 3
	})
	eventually(t, "the commit", func() bool { return r.kafka.GroupInfo("streamd").Commits[topic][0].Offset > int64(r.sent)/3-9 })
	if files := must(os.ReadDir(r.dir)); len(files) > 0 {
		t.Errorf("the instances wrote %v", files)
	}
}

func TestClusterKills(t *testing.T) {
	r := newRig(t)
	f := newFleet(r, 3)
	f.verify("the start")
	for _, leader := range []bool{false, true} {
		p := f.remove(leader)
		id := p.status().Cluster.Instance
		r.produce(2000)
		time.Sleep(time.Duration(r.rng.IntN(200)) * time.Millisecond)
		p.kill()
		f.verify(fmt.Sprint("a kill, of the leader: ", leader))
		f.awaitTakeover(id)
	}
}

func TestClusterLeaderPausedPastItsLease(t *testing.T) {
	r := newRig(t)
	f := newFleet(r, 2)
	f.verify("the start")
	p := f.remove(true)
	before := p.status()
	r.produce(3000)
	p.await("a new model", func(s message.Status) bool { return s.Seq > before.Seq })
	r.produce(3000)
	time.Sleep(120 * time.Millisecond) // Let the leader begin its next round.
	p.signal(syscall.SIGSTOP)
	f.verify("the pause")
	f.awaitTakeover(before.Cluster.Instance)
	r.produce(500)
	p.signal(syscall.SIGCONT)
	f.instances = append(f.instances, p)
	f.verify("it resumed")
	f.remove(false).stop()
	f.verify("the other left")
}

func TestClusterRebasesDuringRebalances(t *testing.T) {
	r := newRig(t)
	f := newFleet(r, 2, "--sample", "2000")
	r.produce(1500)
	f.verify("the start")
	for round := range 2 {
		bases := f.instances[0].status().Model.Rebases
		r.themes.Topics = append(r.themes.Topics, planted.Numbered(9000*(round+1), 60))
		r.themes.Topics[4+round].Weight = 3
		if round == 0 {
			f.join()
		} else {
			f.remove(false).signal(syscall.SIGTERM)
		}
		for range 10 { // Keep producing while the group rebalances.
			r.produce(200)
			time.Sleep(150 * time.Millisecond)
		}
		f.verify("a new theme")
		if f.instances[0].status().Model.Rebases == bases {
			t.Error("there was no rebase")
		}
	}
}

func TestClusterLosesANATSNode(t *testing.T) {
	r := newRig(t)
	var (
		routes []*url.URL
		nodes  []*natsServer
		urls   []string
	)
	for range 3 {
		routes = append(routes, must(url.Parse(fmt.Sprint("nats://127.0.0.1:", freePort()))))
	}
	for i, route := range routes {
		nodes = append(nodes, startNATS(t, &server.Options{
			JetStream: true, ServerName: fmt.Sprint("n", i), Routes: routes, Cluster: server.ClusterOpts{Name: "c", Host: "127.0.0.1", Port: portOf(route.Host)},
		}))
		urls = append(urls, nodes[i].url())
	}
	eventually(t, "the NATS cluster", func() bool {
		return slices.ContainsFunc(nodes, func(n *natsServer) bool { return n.JetStreamIsLeader() && len(n.JetStreamClusterPeers()) == 3 })
	})
	r.nats = nodes[0]
	f := newFleet(r, 2, "--nats-url", strings.Join(urls, ","))
	f.verify("the start")
	// The node that leads the pointer's stream will be stopped, so the subscriber moves to another.
	lost := slices.IndexFunc(nodes, func(n *natsServer) bool { return n.JetStreamIsStreamLeader("$G", "KV_streamd_pointer") })
	f.models = subscribe(t, nodes[(lost+1)%3].connect(), "streamd.topics")
	r.produce(1000)
	nodes[lost].stop()
	f.verify("a node was lost")
}

// A server drops the messages that fail their checksum, so this is what a damaged disk leaves.
func TestClusterLosesItsNewestSnapshot(t *testing.T) {
	r := newRig(t)
	f := newFleet(r, 1)
	f.verify("the start")
	f.verify("a second model")
	f.instances[0].stop()
	js := must(jetstream.New(r.nats.connect()))
	var pointer cluster.Pointer
	check(t, json.Unmarshal(must(must(js.KeyValue(t.Context(), "streamd_pointer")).Get(t.Context(), "state")).Value(), &pointer))
	object := must(must(js.ObjectStore(t.Context(), "streamd_objects")).GetInfo(t.Context(), pointer.Object))
	chunks := jetstream.WithPurgeSubject("$O.streamd_objects.C." + object.NUID)
	check(t, must(js.Stream(t.Context(), "OBJ_streamd_objects")).Purge(t.Context(), chunks, jetstream.WithPurgeKeep(1)))

	f.instances = nil
	f.join()
	f.join()
	if s := f.instances[0].settled(f.sent); s.Seq <= pointer.Seq {
		t.Errorf("the seq is %d, and was %d", s.Seq, pointer.Seq)
	}
	f.verify("the rollback")
}

func TestASnapshotSeedsAClusterAndComesBack(t *testing.T) {
	r := newRig(t)
	r.history()
	for partition := range int32(3) {
		check(t, r.kafka.DeleteRecords(topic, partition, 400)) // The counts then cannot come from reading again.
	}
	f := newFleet(r, 1)
	f.instances[0].settled(1200)
	f.known, r.dir = r.ids(f.instances[0].topics()), t.TempDir()
	f.join()
	f.verify("the seed")
	for _, p := range f.instances {
		p.stop()
	}
	streamd(t, 0, "snapshot", "pull", filepath.Join(r.dir, "cluster.snap"), "--nats-url", r.nats.url())
	f.instances = []*process{r.run()}
	f.verify("going alone")
}

// BenchmarkCluster runs a cluster on a corpus, and writes the model for scoring.
func BenchmarkCluster(b *testing.B) {
	r := newRigFor(b)
	records := readCorpus(b)
	f := newFleet(r, *instances, append([]string{"--interval", "2s"}, strings.Fields(*moreFlags)...)...)
	p := f.instances[0]
	f.awaitBalance()
	r.send(records()...)
	var bytes, merge float64
	eventually(b, "the model", func() bool {
		s := p.status()
		bytes, merge = max(bytes, float64(s.Cluster.Instances[0].DeltaBytes)), max(merge, s.Cluster.MergeSeconds)
		time.Sleep(200 * time.Millisecond)
		return s.Documents.Consumed >= uint64(r.sent)
	})
	b.Logf("%+v", p.settled(r.sent).Documents)
	b.ReportMetric(bytes/1e6, "largest-delta-MB")
	b.ReportMetric(merge, "longest-merge-s")
	if _, model := p.get("/v1/model"); *modelPath != "" {
		check(b, os.WriteFile(*modelPath, []byte(model), 0o600))
	}
}

var (
	corpusPath = flag.String("corpus", "", "JSON Lines file for the benchmarks")
	moreFlags  = flag.String("flags", "", "further flags for their daemons")
	instances  = flag.Int("instances", 3, "instances in BenchmarkCluster")
	modelPath  = flag.String("out", "", "file for its model")
)

// readCorpus returns a function that makes new records of the corpus at each call.
func readCorpus(b *testing.B) func() []*kgo.Record {
	if *corpusPath == "" {
		b.Skip("needs -corpus")
	}
	text := string(must(os.ReadFile(*corpusPath)))
	return func() (records []*kgo.Record) {
		for line := range strings.Lines(text) {
			records = append(records, kgo.StringRecord(line))
		}
		return records
	}
}
