//go:build unix

package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/streamd/streamd/internal/message"
)

// documentedUsers returns a server's configuration with a user for each set of permissions in
// the manual, under the set's name. A client without credentials may do anything.
func documentedUsers() string {
	_, rest, _ := strings.Cut(string(must(os.ReadFile("../docs/permissions.md"))), "```conf\n")
	config, _, _ := strings.Cut(rest, "```")
	config += "no_auth_user: admin\nauthorization {users: [\n{user: admin, password: p}\n"
	for _, name := range []string{"ALONE", "INSTANCE", "PULL", "WATCH", "SUBSCRIBER"} {
		config += fmt.Sprintf("{user: %s, password: p, permissions: $%[1]s}\n", name)
	}
	return config + "]}\n"
}

func asUser(name string, more ...string) []string {
	return append([]string{"--nats-user", name, "--nats-password", "p"}, more...)
}

func wantNoRefusal(t *testing.T, log string) {
	t.Helper()
	if _, refusal, found := strings.Cut(log, "Permissions Violation"); found {
		t.Errorf("the server refused a subject:%.200s", refusal)
	}
}

// useAsClients watches, subscribes and asks for an inference, each as its documented user.
func (r *rig) useAsClients(t *testing.T, domain string) {
	t.Helper()
	watched := streamd(t, 0, append([]string{"watch", "--once"}, asUser("WATCH", "--nats-url", r.nats.url(), "--nats-domain", domain)...)...)
	contains(t, watched, `"topics":[{`)
	wantNoRefusal(t, watched)

	conn := r.nats.connect(nats.UserInfo("SUBSCRIBER", "p"))
	models := must(must(conn.JetStream(nats.Domain(domain))).SubscribeSync("streamd.topics", nats.OrderedConsumer(), nats.DeliverLast()))
	contains(t, string(must(models.NextMsg(patience)).Data), `"topics":[{`)
	check(t, models.Unsubscribe())
	answer := must(conn.Request("streamd.infer", []byte(r.themes.Text(r.rng, 9)), patience))
	if len(decode[message.Inference](t, string(answer.Data)).Topics) == 0 {
		t.Errorf("the answer is %s", answer.Data)
	}
	check(t, conn.LastError())
}

func (r *rig) pullAsUser(t *testing.T, domain string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cluster.snap")
	wantNoRefusal(t, streamd(t, 0, append([]string{"snapshot", "pull", path}, asUser("PULL", "--nats-url", r.nats.url(), "--nats-domain", domain)...)...))
	contains(t, streamd(t, 0, "snapshot", "inspect", path), fmt.Sprint(`"consumed": `, r.sent))
}

// largeObjects makes the states and deltas large enough for flow control.
var largeObjects = []string{"--sketch-length", "65536"}

func TestTheLeastNATSPermissions(t *testing.T) {
	for user, streams := range map[string][]string{"ALONE": clusterStreams[3:], "INSTANCE": clusterStreams} {
		t.Run(user, func(t *testing.T) {
			r := newRig(t)
			r.nats = natsNodes(t, 2, documentedUsers(), "")[0]
			admin := r.nats.connect()
			models, documents := subscribe(t, admin, "streamd.topics"), subscribe(t, admin, "streamd.documents")
			flags := append(asUser(user, largeObjects...), "--publish-documents", fmt.Sprint("--cluster=", user == "INSTANCE"))
			for replicas := 1; replicas <= 2; replicas++ { // The first run creates the streams, and the second raises them.
				p := r.run(append(flags, "--nats-replicas", fmt.Sprint(replicas))...)
				p.awaitReplicas(admin, replicas, streams...)
				r.produce(600)
				p.settled(r.sent)
				models.model(r.sent)
				r.useAsClients(t, "")
				p.stop()
				wantNoRefusal(t, p.log.String())
			}
			if len(documents.all()) == 0 {
				t.Error("no document was published")
			}
			if user == "INSTANCE" {
				r.pullAsUser(t, "")
			}
		})
	}
}

func TestAMissingNATSPermissionIsNamed(t *testing.T) {
	for _, subject := range []string{"streamd.infer", "$JS.API.STREAM.NAMES"} {
		t.Run(subject, func(t *testing.T) {
			r := newRig(t)
			r.nats = configuredNATS(t, "jetstream {}\n"+strings.Replace(documentedUsers(), `"`+subject+`",`, "", 1))
			r.run(asUser("ALONE")...).awaitProblem(`to "` + subject + `"`)
		})
	}
}

// The leaf node has a JetStream of its own, which a request without the domain would reach.
func TestAJetStreamDomainAcrossALeafNode(t *testing.T) {
	r := newRig(t)
	address := fmt.Sprint("127.0.0.1:", freePort())
	hub := configuredNATS(t, fmt.Sprintf("server_name: hub\njetstream {domain: hub}\nleafnodes {listen: %q}", address))
	users := strings.NewReplacer(`"$JS.API.`, `"$JS.hub.API.`, `"$KV.`, `"$JS.hub.API.$KV.`).Replace(documentedUsers())
	r.nats = configuredNATS(t, fmt.Sprintf("server_name: leaf\njetstream {domain: leaf}\nleafnodes {remotes: [{url: \"nats://%s\"}]}\n%s", address, users))
	eventually(t, "the leaf node", func() bool { return hub.NumLeafNodes() == 1 })

	f := newFleet(r, 1, append(asUser("INSTANCE", largeObjects...), "--nats-domain", "hub")...)
	f.verify("the start")
	f.instances[0].awaitReplicas(hub.connect(), 1, clusterStreams...)
	r.useAsClients(t, "hub")
	r.pullAsUser(t, "hub")
	wantNoRefusal(t, f.instances[0].log.String())
	if n := must(must(r.nats.connect().JetStream()).AccountInfo()).Streams; n > 0 {
		t.Errorf("the leaf node has %d streams", n)
	}

	const unknown = `no JetStream answers in the domain "hbu"`
	r.run("--nats-domain", "hbu", "--kafka-group", "other").awaitProblem(unknown)
	contains(t, streamd(t, 1, "snapshot", "pull", "x.snap", "--nats-url", r.nats.url(), "--nats-domain", "hbu"), unknown)
}
