//go:build unix

package integration

import (
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
)

func TestKafkaToNATSAndARestart(t *testing.T) {
	r := newRig(t)
	models, p := subscribe(t, r.nats.connect(), "streamd.topics"), r.run()
	r.produce(100)
	contains(t, strings.Join(p.settled(100).Notes, ""), "warming up: 100 of the first 200")
	if code, body := p.get("/v1/topics"); code != http.StatusServiceUnavailable {
		t.Errorf("before the first model: %d %s", code, body)
	}
	r.produce(1400)
	r.send(kgo.StringRecord(`{"text": "broken`), &kgo.Record{}, kgo.StringRecord("the"), kgo.StringRecord("\x00\x00\x00\x00\x01\x08avro"))
	before, first := p.settled(r.sent), models.model(1500)
	ids := r.ids(first)
	if want := (map[ingest.Reason]uint64{"bad_json": 1, "tombstone": 1, "too_short": 1, "avro": 1}); !reflect.DeepEqual(before.Documents.Reasons, want) {
		t.Errorf("reasons %v", before.Documents.Reasons)
	}
	contains(t, strings.Join(before.Notes, ""), "4 distinct themes")
	if !reflect.DeepEqual(p.topics(), first) || len(first.Topics) != 4 {
		t.Errorf("HTTP has %+v, and NATS %+v", p.topics(), first)
	}
	p.stop()

	late := must(must(r.nats.connect().JetStream()).SubscribeSync("streamd.topics", nats.DeliverAll()))
	if got := decode[message.Model](t, string(must(late.NextMsg(patience)).Data)); !reflect.DeepEqual(got, first) {
		t.Errorf("a late subscriber gets seq %d, want %d", got.Seq, first.Seq)
	}

	p = r.run()
	if after := p.status(); !reflect.DeepEqual(after.Documents, before.Documents) || !reflect.DeepEqual(p.topics(), first) {
		t.Errorf("after the restart: %+v", after)
	}
	r.produce(500)
	p.settled(r.sent)
	if second := models.model(2000); second.Seq <= first.Seq || !slices.Equal(r.ids(second), ids) {
		t.Errorf("seq %d and ids %v, after %d and %v", second.Seq, r.ids(second), first.Seq, ids)
	}
}

func TestSIGTERMSavesWhatNoIntervalHas(t *testing.T) {
	r := newRig(t)
	r.produce(700)
	p := r.run("--interval", "1h")
	p.await("the records", func(s message.Status) bool { return s.Documents.Consumed == 700 })
	p.stop()
	r.kafka.Close()
	p = r.run("--interval", "1h")
	// Without a broker the lag is unknown, so this waits only for the model.
	p.await("the model", func(s message.Status) bool { return s.Model.Documents == 700 && s.Kafka.LagUnknown })
	r.ids(p.topics())
}

func TestARestartWithOtherSizesKeepsTheModel(t *testing.T) {
	r := newRig(t)
	r.produce(1500)
	p := r.run()
	before := p.settled(1500)
	ids := r.ids(p.topics())
	p.stop()
	p = r.run("--topics", "30", "--sketches", "2", "--sketch-length", "2048")
	p.await("a new model", func(s message.Status) bool { return s.Seq > before.Seq })
	p.settled(1500)
	if !slices.Equal(r.ids(p.topics()), ids) {
		t.Error("the ids have changed")
	}
}

func TestEvents(t *testing.T) {
	r := newRig(t)
	events, p := subscribe(t, r.nats.connect(), "streamd.events.>"), r.run("--half-life", "1000", "--sample", "2000")
	phase := func(updates int) {
		for range updates {
			r.produce(600)
			p.settled(r.sent)
		}
	}
	phase(5)
	r.themes.Topics = append(r.themes.Topics, planted.Numbered(9000, 60))
	phase(7)
	newcomer := r.ids(p.topics())[4]
	r.themes.Topics[4].Weight = 12
	phase(2)
	r.themes.Topics[4].Weight = 0
	for len(p.topics().Topics) > 4 && r.sent < 40_000 {
		phase(1)
	}
	var got []string
	eventually(t, "the last event", func() bool { return strings.Contains(strings.Join(events.all(), ""), "retired") })
	for _, raw := range events.all() {
		// The other topics surge when the new one retires, so their surges are ignored.
		if e := decode[message.Event](t, raw); e.Topic.ID == newcomer || e.Event != "surged" {
			got = append(got, fmt.Sprint(e.Event, " ", e.Topic.ID))
		}
	}
	if want := fmt.Sprintf("emerged %d, born %[1]d, surged %[1]d, retired %[1]d", newcomer); strings.Join(got, ", ") != want {
		t.Errorf("events %v, want %s", got, want)
	}
}

func TestAFailedSolveLeavesTheLastModel(t *testing.T) {
	r := newRig(t)
	r.produce(500)
	p := r.run("--half-life", "100")
	good := p.settled(500)
	p.stop()
	unique := make([]*kgo.Record, 9000)
	for i := range unique {
		unique[i] = kgo.StringRecord(fmt.Sprintf(`{"tokens": ["a%d", "b%[1]d", "c%[1]d"]}`, i))
	}
	r.send(unique...)
	p = r.run("--half-life", "100", "--interval", "1h")
	p.await("the records", func(s message.Status) bool { return s.Documents.Consumed == 9500 })
	p.stop()
	p = r.run("--half-life", "100")
	p.awaitProblem("share too few words")
	if p.topics().Seq != good.Seq || len(p.topics().Topics) != 4 {
		t.Errorf("the model is now %+v", p.topics())
	}
	r.produce(1500)
	if s := p.settled(r.sent); s.Model.Error != "" || s.Seq <= good.Seq {
		t.Errorf("no recovery: %+v", s.Model)
	}
}

func TestMostlyRejectedIsSaidOnce(t *testing.T) {
	r := newRig(t)
	p := r.run()
	for range 10 {
		records := make([]*kgo.Record, 100)
		for i := range records {
			records[i] = kgo.StringRecord(`{"id": 1, "body": "rocket orbit moon"}`)
		}
		r.send(records...)
	}
	p.settled(1000)
	p.awaitProblem(`it has "body", "id"`)
	contains(t, p.log.String(), "most records are being rejected")
	if strings.Count(p.log.String(), "\n") > 10 {
		t.Error("the log has a line for each")
	}
	r.produce(4000)
	p.await("the problem to end", func(s message.Status) bool { return len(s.Problems) == 0 })
}

func TestHTTP(t *testing.T) {
	r := newRig(t)
	r.produce(300)
	p := r.run("--http-token-file", writeFile(t, "token", "open-sesame\n"))
	for path, want := range map[string]int{"/healthz": 200, "/v1/status": 401, "/v1/topics": 401, "/metrics": 401, "/nowhere": 404} {
		for _, p.token = range []string{"", "open"} {
			if code, _ := p.get(path); code != want {
				t.Errorf("%s with token %q: %d, want %d", path, p.token, code, want)
			}
		}
	}
	p.token = "open-sesame"
	p.settled(300)
	_, metrics := p.get("/metrics")
	contains(t, metrics, "streamd_open_stories 0", `streamd_events_total{kind="emerged"} 0`)
	contains(t, metrics, `streamd_records_total{outcome="accepted"} 300`, "streamd_lag_records 0", "streamd_solve_seconds ", "streamd_residual ",
		"streamd_rebases_total ", "streamd_model_age_seconds ", "streamd_snapshot_age_seconds ")
	if code, _ := p.request(http.MethodPost, "/v1/status", strings.Repeat("x", 1<<20+1)); code != http.StatusRequestEntityTooLarge {
		t.Errorf("a large body: %d", code)
	}
	p.awaitReady()
	if code, _ := p.get("/readyz"); code != http.StatusOK {
		t.Errorf("/readyz: %d", code)
	}
	r.kafka.Close()
	p.awaitProblem(r.brokers[0])
	if code, body := p.get("/readyz"); code != http.StatusServiceUnavailable || !strings.Contains(body, "kafka") {
		t.Errorf("/readyz without Kafka: %d %s", code, body)
	}
}

func TestEmbeddedNATS(t *testing.T) {
	r := newRig(t)
	r.produce(300)
	p := r.run("--nats-url", "", "--nats-listen", "127.0.0.1:0", "--nats-prefix", "a.b")
	s := p.await("publication", func(s message.Status) bool { return s.NATS.Published > 0 })
	conn := must(nats.Connect(s.NATS.URL))
	defer conn.Close()
	late := must(must(conn.JetStream()).SubscribeSync("a.b.topics", nats.DeliverLast()))
	r.ids(decode[message.Model](t, string(must(late.NextMsg(time.Minute)).Data)))
	if !strings.HasPrefix(s.NATS.URL, "nats://127.0.0.1:") {
		t.Errorf("it listens on %s", s.NATS.URL)
	}
}
