//go:build unix

package integration

import (
	"encoding/base64"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// These are the fields of the records in ingest/testdata/registry.
var registryFields = []string{"--text-field", "after.body,title,paragraphs"}

func registryFile(name string) string {
	return string(must(os.ReadFile("../ingest/testdata/registry/" + name)))
}

// encoded returns the records that an independent encoder wrote to a file.
func encoded(name string) (records []*kgo.Record) {
	for _, line := range strings.Fields(registryFile(name)) {
		records = append(records, kgo.SliceRecord(must(base64.StdEncoding.DecodeString(line))))
	}
	return records
}

// schemaRegistry holds the schemas of those records, and a JSON Schema with the id 9.
type schemaRegistry struct {
	*httptest.Server
	down atomic.Bool // It then drops each connection.
}

// newRegistry returns a registry that has not been started. It wants the given Authorization header, if there is one.
func newRegistry(t *testing.T, authorization string) *schemaRegistry {
	fake := srfake.NewRegistry(srfake.WithAuth(authorization))
	fake.SeedSchema("source", 1, 1, sr.Schema{Schema: registryFile("source.avsc")})
	fake.SeedSchema("changes-value", 1, 2, sr.Schema{
		Schema: registryFile("envelope.avsc"), References: []sr.SchemaReference{{Name: "io.debezium.connector.postgresql.Source", Subject: "source", Version: 1}},
	})
	fake.SeedSchema("people/author.proto", 1, 3, sr.Schema{Type: sr.TypeProtobuf, Schema: registryFile("author.proto")})
	fake.SeedSchema("posts-value", 1, 4, sr.Schema{
		Type: sr.TypeProtobuf, Schema: registryFile("post.proto"), References: []sr.SchemaReference{{Name: "author.proto", Subject: "people/author.proto", Version: 1}},
	})
	fake.SeedSchema("notes-value", 1, 9, sr.Schema{Type: sr.TypeJSON, Schema: `{"type": "object"}`})
	s := new(schemaRegistry)
	s.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if s.down.Load() {
			panic(http.ErrAbortHandler)
		}
		fake.Handler().ServeHTTP(w, request)
	}))
	s.Config.ErrorLog = log.New(io.Discard, "", 0) // Some handshakes are meant to fail.
	t.Cleanup(s.Close)
	return s
}

func startRegistry(t *testing.T, authorization string) *schemaRegistry {
	s := newRegistry(t, authorization)
	s.Start()
	return s
}

func (s *schemaRegistry) flags(more ...string) []string {
	return slices.Concat([]string{"--schema-registry", s.URL}, registryFields, more)
}

func TestRegistryRecordsBecomeTopics(t *testing.T) {
	r := newRig(t, kfake.SeedTopics(1, "rejected"))
	registry := startRegistry(t, "Basic "+base64.StdEncoding.EncodeToString([]byte("key:"+password)))
	changes, posts := encoded("envelope.b64"), encoded("post.b64")
	cut := changes[0].Value[:20]
	r.send(slices.Concat(changes, posts, []*kgo.Record{
		kgo.StringRecord("\x00\x00\x00\x00\x09" + `{"title": "rocket orbit moon"}`), kgo.StringRecord("plain rocket orbit"),
		{}, kgo.SliceRecord(cut), kgo.SliceRecord(posts[0].Value[:30]), kgo.StringRecord("\x00\x00\x00\x00\x63\x02"),
	})...)
	models := subscribe(t, r.nats.connect(), "streamd.topics")
	p := r.run(registry.flags("--schema-registry-user", "key", "--schema-registry-password-file", writeFile(t, "password", password+"\n"),
		"--topics", "4", "--time-field", "after.created", "--kafka-dead-letter-topic", "rejected")...)

	s := p.settled(r.sent)
	if want := (map[ingest.Reason]uint64{"tombstone": 2, "bad_avro": 1, "bad_protobuf": 1, "unknown_schema": 1}); !reflect.DeepEqual(s.Documents.Reasons, want) {
		t.Errorf("the reasons are %v", s.Documents.Reasons)
	}
	m := models.model(322)
	// The first two themes are only in Avro, and the others only in Protobuf.
	for _, theme := range [][2]string{{"comet", "galaxy"}, {"flour", "garlic"}, {"striker", "referee"}, {"dividend", "inflation"}} {
		if !slices.ContainsFunc(m.Topics, func(found online.Topic) bool {
			leading := fmt.Sprint(found.Words[:12])
			return strings.Contains(leading, theme[0]) && strings.Contains(leading, theme[1])
		}) {
			t.Errorf("no topic is about %s: %v", theme, m.Topics)
		}
	}
	if want := time.Date(2024, 5, 31, 14, 32, 39, 0, time.UTC); !m.RecordTime.Equal(want) {
		t.Errorf("the record time is %v, want %v", m.RecordTime, want)
	}
	contains(t, p.log.String(), "the registry has no schema 99", "schema 2 cannot decode the record: the value ends too soon")

	// A dead letter has the bytes that were read, and not their decoding.
	reader, found := r.client(kgo.ConsumeTopics("rejected")), false
	for seen := 0; seen < int(s.Documents.Rejected); {
		for _, letter := range reader.PollFetches(t.Context()).Records() {
			seen, found = seen+1, found || slices.Equal(letter.Value, cut) && string(letter.Headers[0].Value) == "bad_avro"
		}
	}
	if !found {
		t.Error("the damaged record is not among the dead letters")
	}
	r.checkNoSecret(p)
}

func TestRegistryOutage(t *testing.T) {
	for name, mode := range map[string][]string{"alone": nil, "in a cluster": {"--cluster"}} {
		t.Run(name, func(t *testing.T) {
			r, registry := newRig(t), startRegistry(t, "")
			flags, changes := registry.flags(mode...), encoded("envelope.b64")[:160]
			p := r.run(flags...)
			r.send(changes...)
			p.settled(r.sent)

			// A cached schema needs no registry, and models are made during the outage.
			registry.down.Store(true)
			r.send(encoded("envelope.b64")[:160]...)
			p.await("the records", func(s message.Status) bool { return s.Documents.Consumed == uint64(r.sent) })
			before := r.sent
			r.send(encoded("post.b64")...)
			p.awaitProblem("Kafka: schema registry " + registry.URL)
			p.await("a model", func(s message.Status) bool { return s.Model.Documents == uint64(before) && s.NATS.Published == s.Seq })
			if code, body := p.get("/readyz"); code != http.StatusServiceUnavailable || !strings.Contains(body, "schema-registry") {
				t.Errorf("/readyz gives %d: %s", code, body)
			}
			if s := p.status(); !s.Kafka.AwaitsRegistry || s.Kafka.Lag == 0 || p.metric("streamd_awaits_registry") != 1 || s.Documents.Consumed != uint64(before) {
				t.Errorf("while reading waits, the status is %+v", s)
			}
			p.stop()

			p = r.run(flags...)
			p.awaitProblem("reading waits for schema 4")
			registry.down.Store(false)
			if s := p.settled(r.sent); s.Documents.Rejected > 0 {
				t.Errorf("after the outage, the status is %+v", s)
			}
			p.await("the recovery", func(s message.Status) bool { return s.Ready && !s.Kafka.AwaitsRegistry })
		})
	}
}

func TestRegistryLogin(t *testing.T) {
	r, c, registry := newRig(t), newCertificate(t), newRegistry(t, "Bearer "+password)
	registry.TLS = c.config
	registry.StartTLS()
	r.send(encoded("post.b64")[:30]...)
	for want, flags := range map[string][]string{
		"--schema-registry-tls-ca": {"--schema-registry-token", password},
		"refuses the login":        append(c.flags("schema-registry"), "--schema-registry-token", password+"-not"),
	} {
		p := r.run(registry.flags(flags...)...)
		p.awaitProblem(want)
		r.checkNoSecret(p)
	}
	p := r.run(registry.flags(append(c.flags("schema-registry"), "--schema-registry-token", password)...)...)
	if s := p.settled(30); s.Documents.Rejected > 0 {
		t.Errorf("the counts are %+v", s.Documents)
	}
	r.checkNoSecret(p)
}
