//go:build unix

package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/streamd/streamd/internal/message"
)

func TestThreeNATSNodesThatAdvertiseNothing(t *testing.T) {
	r := newRig(t)
	r.nats = natsNodes(t, 3, "", "no_advertise: true")[0]
	f := newFleet(r, 1)
	f.verify("the start")
	p := f.instances[0]
	p.awaitReplicas(r.nats.connect(), 3, clusterStreams...)
	_, status := p.get("/v1/status")
	conforms(t, "status.json", status)
	_, metrics := p.get("/metrics")
	contains(t, metrics, `streamd_nats_current_replicas{stream="KV_streamd_pointer"}`)
}

func TestTwoNATSNodesReachedByName(t *testing.T) {
	r := newRig(t)
	r.nats = natsNodes(t, 2, "", "")[0]
	f := newFleet(r, 1, "--nats-url", strings.Replace(r.nats.url(), "127.0.0.1", "localhost", 1))
	f.verify("the start")
	f.instances[0].awaitReplicas(r.nats.connect(), 2, clusterStreams...)

	p := r.run("--nats-prefix", "other", "--kafka-group", "other", "--nats-replicas", "3")
	p.awaitProblem("other_topics has 2 of 3 replicas")
	p.published()
}

func TestTooFewReplicasAreRaised(t *testing.T) {
	r := newRig(t)
	r.nats = natsNodes(t, 3, "", "no_advertise: true")[0]
	conn := r.nats.connect()
	f := newFleet(r, 1, "--nats-replicas", "1")
	f.verify("the start")
	f.instances[0].awaitReplicas(conn, 1, clusterStreams...)
	f.flags = []string{"--cluster"}
	f.join()
	f.instances[1].awaitReplicas(conn, 3, clusterStreams...)
	f.verify("the replicas were raised")
}

func TestAnOperatorsStreamKeepsItsReplicas(t *testing.T) {
	r := newRig(t)
	r.nats = natsNodes(t, 3, "", "")[0]
	js := must(r.nats.connect().JetStream())
	eventually(t, "the operator's stream", func() bool {
		_, err := js.AddStream(&nats.StreamConfig{Name: "own", Subjects: []string{"streamd.events.>"}})
		return err == nil
	})
	r.produce(600)
	p := r.run()
	p.published()
	want := []message.Stream{{Name: "own", Replicas: 1, Current: 1}, {Name: "streamd_topics", Replicas: 3, Current: 3}}
	p.await("the streams", func(s message.Status) bool { return slices.Equal(s.NATS.Streams, want) && len(s.Problems) == 0 })
	if n := must(js.StreamInfo("own")).Config.Replicas; n != 1 {
		t.Errorf("the stream has %d replicas", n)
	}
}

// account is the configuration of one account with JetStream limits, which needs no credentials.
func account(limits string) string {
	return fmt.Sprintf("accounts {A {jetstream {%s}, users: [{user: u, password: p}]}}\nno_auth_user: u", limits)
}

func TestReplicasThatTheAccountCannotAffordAreNamed(t *testing.T) {
	r := newRig(t)
	r.nats = natsNodes(t, 3, account("max_file: 70MB"), "")[0] // The two streams need 96 MiB for three replicas.
	r.produce(600)
	p := r.run()
	p.awaitProblem("of 3 replicas, and cannot be raised")
	p.published()
	p.awaitReady()
}

func TestAnAccountThatRequiresMaxBytes(t *testing.T) {
	for name, config := range map[string]string{
		"account": "jetstream {}\n" + account("max_bytes_required: true, max_file: 256MB"),
		"stream":  "jetstream {}\n" + account("max_bytes_required: true, disk_max_stream_bytes: 100MB"),
		"server":  "jetstream {max_file_store: 200MB}\n" + account("max_bytes_required: true"),
	} {
		t.Run("and limits the "+name, func(t *testing.T) {
			r := newRig(t)
			r.nats = configuredNATS(t, config)
			f := newFleet(r, 1)
			f.verify("the start")
			f.instances[0].awaitReplicas(r.nats.connect(), 1, clusterStreams...)
		})
	}
}
