//go:build unix

package integration

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// check runs config check --connect with the settings of run, and returns its output.
// Its timeout is long enough for a busy machine. No test but that of silent servers waits for it.
func (r *rig) check(status int, flags ...string) string {
	r.t.Helper()
	return streamd(r.t, status, slices.Concat([]string{"config", "check", "--connect", "--timeout", "80s"}, r.args(flags...)[1:])...)
}

func TestCheckShowsRecordsAndChangesNothing(t *testing.T) {
	r, registry := newRig(t, kfake.NumBrokers(2), kfake.AllowAutoTopicCreation(), kfake.SeedTopics(1, "changes")), startRegistry(t, "")
	changes := encoded("envelope.b64")[140:]
	for _, record := range changes {
		record.Topic = "changes"
	}
	r.send(changes...)
	var (
		mu    sync.Mutex
		kinds = map[kmsg.Key]bool{}
	)
	r.producer.Close()
	r.kafka.Control(func(request kmsg.Request) (kmsg.Response, error, bool) {
		mu.Lock()
		defer mu.Unlock()
		kinds[kmsg.Key(request.Key())] = true
		return nil, nil, false
	})
	r.dir = filepath.Join(r.dir, "new")
	flags := registry.flags("--kafka-brokers", r.brokers[0], "--time-field", "after.created", "--id-field", "after.id", "--cluster")

	contains(t, r.check(0, append(flags, "--kafka-topic", "changes,"+topic)...),
		"ok       NATS server "+r.nats.url()+": with JetStream", "ok       Kafka broker "+r.brokers[0], "ok       Kafka broker "+r.brokers[1],
		"ok       schema registry "+registry.URL, "ok       consumer group streamd\n", "topic posts: 3 partitions, and no records found to try",
		`changes/0 at offset 1: time 2024-05-31T14:32:21Z, id "141"`, "garlic", "19 of its 20 latest records give a document", "1 rejected as tombstone")
	contains(t, r.check(1, append(flags, "--kafka-topic", "mistyped", "--kafka-dead-letter-topic", "rejected")...),
		"PROBLEM  topic mistyped: it does not exist", "PROBLEM  dead-letter topic rejected: it does not exist", "found 2 problems")

	mu.Lock()
	for kind := range kinds {
		if !slices.Contains([]kmsg.Key{kmsg.ApiVersions, kmsg.Metadata, kmsg.ListOffsets, kmsg.Fetch, kmsg.DescribeGroups}, kind) {
			t.Errorf("the check has sent %s", kind.Name())
		}
	}
	if !kinds[kmsg.Fetch] {
		t.Error("the test has not seen the requests")
	}
	mu.Unlock()
	admin := r.client()
	if topics := must(kmsg.NewPtrMetadataRequest().RequestWith(t.Context(), admin)).Topics; len(topics) != 2 {
		t.Errorf("there are now %d topics", len(topics))
	}
	if groups := must(kmsg.NewPtrListGroupsRequest().RequestWith(t.Context(), admin)).Groups; len(groups) > 0 {
		t.Errorf("there are now groups: %v", groups)
	}
	if streams := must(r.nats.Jsz(nil)).Streams; streams > 0 {
		t.Errorf("there are now %d streams or buckets", streams)
	}
	if _, err := os.Stat(r.dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the data folder: %v", err)
	}
}

func TestCheckSaysWhatToChange(t *testing.T) {
	r, registry := newRig(t, kfake.SeedTopics(1, "avro")), startRegistry(t, "Bearer "+password)
	for range 6 {
		r.send(kgo.StringRecord(`{"body": "rocket orbit moon", "when": "soon", "id": "\u001b[2J", "tokens": ["\u001b]0;x\u0007", "a\nb", "\u202e"]}`))
	}
	r.send(&kgo.Record{Topic: "avro", Value: encoded("envelope.b64")[0].Value}, &kgo.Record{Topic: "avro", Value: encoded("envelope.b64")[1].Value})
	plainNATS, guarded := startNATS(t, &server.Options{}), startNATS(t, &server.Options{Username: "u", Password: password})

	contains(t, r.check(0, "--id-field", "id"), `(Kafka's), id "\x1b[2J"`, `\x1b]0;x\a a\nb \u202e`)
	for want, flags := range map[string][]string{
		`6 without a readable time, such as posts/`:     {"--time-field", "when"},
		`it has none in "key"; check --id-field`:        {"--id-field", "key"},
		"with --schema-registry URL":                    {"--kafka-topic", "avro"},
		`it has "after.body", `:                         {"--kafka-topic", "avro", "--schema-registry", registry.URL, "--schema-registry-token", password},
		"check the credentials":                         registry.flags("--kafka-topic", "avro", "--schema-registry-token", password+"-not"),
		"--cluster needs JetStream":                     {"--nats-url", plainNATS.url(), "--cluster"},
		"uthorization Violation (check --nats-creds, -": {"--nats-url", r.nats.url() + "," + strings.Replace(guarded.url(), "//", "//u:"+password+"-not@", 1)},
	} {
		out := r.check(1, flags...)
		contains(t, out, "PROBLEM", want)
		if strings.ContainsAny(out, "\x1b\a\u202e") || strings.Contains(out, password) {
			t.Errorf("the output is not safe: %q", out)
		}
	}
}

func TestCheckFindsMissingACLs(t *testing.T) {
	for missing, want := range map[string]string{
		"nothing": "3 of its 3 latest records", topic: "the Read ACL on the topic", "streamd": "the Read ACL on the group", "rejected": "the Write ACL on the topic",
	} {
		t.Run("without "+missing, func(t *testing.T) {
			acls, status := documentedACLs(), 0
			if at := slices.IndexFunc(acls, func(acl kfake.ACL) bool { return acl.Name == missing }); at >= 0 {
				acls[at].Operation, status = kmsg.ACLOperationDescribe, 1 // The resource can be seen, and not used.
			}
			r := newSASLRig(t, kfake.EnableACLs(), kfake.User("PLAIN", "streamd", password, acls...), kfake.SeedTopics(1, "rejected"))
			r.produce(3)
			contains(t, r.check(status, "--kafka-sasl", "plain", "--kafka-user", "streamd", "--kafka-password", password, "--kafka-dead-letter-topic", "rejected"), want)
		})
	}
}

func TestCheckLooksPastTransactionMarkers(t *testing.T) {
	r := newRig(t, kfake.SeedTopics(1, "one"))
	producer := r.client(kgo.TransactionalID("t"), kgo.DefaultProduceTopic("one"))
	for _, commit := range []kgo.TransactionEndTry{kgo.TryCommit, kgo.TryAbort} {
		check(t, producer.BeginTransaction())
		check(t, producer.ProduceSync(t.Context(), r.documents(map[kgo.TransactionEndTry]int{kgo.TryCommit: 2, kgo.TryAbort: 30}[commit])...).FirstErr())
		check(t, producer.EndTransaction(t.Context(), commit))
	}
	contains(t, r.check(0, "--kafka-topic", "one"), "2 of its 2 latest records")
}

func TestCheckFindsAWrongAdvertisedAddress(t *testing.T) {
	r := newRig(t)
	notKafka := r.nats.Addr().String()
	r.kafka.ControlKey(kmsg.Metadata.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		r.kafka.KeepControl()
		response := request.ResponseKind().(*kmsg.MetadataResponse)
		response.Brokers = []kmsg.MetadataResponseBroker{{Host: "127.0.0.1", Port: int32(portOf(notKafka))}}
		return response, nil, true
	})
	contains(t, r.check(1), "ok       Kafka broker "+r.brokers[0], "PROBLEM  Kafka broker "+notKafka, "advertised.listeners")
}

func TestCheckGivesUpOnSilentServers(t *testing.T) {
	r := newRig(t)
	silent := must(net.Listen("tcp", "127.0.0.1:0")) // The system accepts its connections, and nothing reads them.
	defer silent.Close()
	at := silent.Addr().String()
	contains(t, r.check(1, "--timeout", "1s", "--kafka-brokers", at, "--nats-url", at, "--schema-registry", "http://"+at),
		"NATS server "+at+": no answer in time", "Kafka broker "+at+": no answer in time", at+": it does not answer in time", "found 3 problems")
}
