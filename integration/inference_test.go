//go:build unix

package integration

import (
	"fmt"
	"math"
	"net/http"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
)

const footer = " This Acme message is confidential and meant only for the person named above. Kindly think of the trees before printing."

func TestInferenceSeesATextAsTheFitDid(t *testing.T) {
	r := newRig(t)
	conn := r.nats.connect()
	documents := subscribe(t, conn, "streamd.documents")
	var lines []string
	records := make([]*kgo.Record, 1000)
	for i := range records {
		text := r.themes.Text(r.rng, 10)
		if i%25 == 0 {
			text = "Thanks." // These stay whole, so the footer gets a topic.
		}
		lines, records[i] = append(lines, text+footer), kgo.StringRecord(text+footer)
	}
	r.send(records...)
	p := r.run("--publish-documents", "--stop-words", "ACME")
	p.settled(r.sent)
	p.published()

	text := strings.Join(r.themes.Topics[1].Words[44:48], " ") + footer
	isTheme := func(answer message.Inference, id int) bool {
		return len(answer.Topics) == 1 && answer.Topics[0].ID == id && answer.Words == 4 && !answer.Outlier
	}
	_, body := p.request(http.MethodPost, "/v1/infer", text)
	want := decode[message.Inference](t, body)
	if !isTheme(want, r.ids(p.topics())[1]) {
		t.Fatalf("HTTP answers %s", body)
	}
	_, whole := p.get("/v1/model")
	conforms(t, "model.json", whole)
	file, snapshots := writeFile(t, "in.txt", text), must(filepath.Glob(r.dir+"/*.snap"))
	answers := []string{
		string(must(conn.Request("streamd.infer", []byte(text), patience)).Data),
		stdout(t, "infer", writeFile(t, "model.json", whole), file), stdout(t, "infer", snapshots[len(snapshots)-1], file),
	}
	r.send(&kgo.Record{Key: []byte("last"), Value: []byte(text)})
	eventually(t, "the document's topics", func() bool { return strings.Contains(strings.Join(documents.all(), ""), `"key":"last"`) })
	published := documents.all()
	for i, answer := range append(answers, published[len(published)-1]) {
		if !reflect.DeepEqual(decode[message.Inference](t, answer), want) {
			t.Errorf("answer %d is %s, and HTTP's %s", i, answer, body)
		}
	}

	path, m := fitted(t, writeFile(t, "all.txt", strings.Join(lines, "\n")), "--topics", "6", "--stop-words", "ACME")
	if answer := stdout(t, "infer", path, file); !isTheme(decode[message.Inference](t, answer), r.ids(m)[1]) {
		t.Errorf("the model of a fit answers %s", answer)
	}
	const topics = `"topics": [{"words": [{"word": "trees", "p": 1}]}]}`
	contains(t, streamd(t, 0, "infer", writeFile(t, "released.json", `{"schema": 1, `+topics), file), `"known_words":1,`)
	contains(t, streamd(t, 1, "infer", writeFile(t, "damaged.json", `{"preprocessing": {"boilerplate": "AAAA"}, `+topics), file), "the boilerplate is damaged")
}

func TestNewStopWordsTakeEffectAfterARestart(t *testing.T) {
	r := newRig(t)
	r.produce(1000)
	p := r.run()
	p.settled(r.sent)
	r.produce(10) // into the journal
	seq, ids, word := p.settled(r.sent).Seq, r.ids(p.topics()), r.themes.Topics[0].Words[2]
	p.kill()
	p = r.run("--stop-words", strings.ToUpper(word))
	p.await("an update", func(s message.Status) bool { return s.Seq > seq })
	if _, whole := p.get("/v1/model"); strings.Contains(whole, fmt.Sprintf("%q", word)) || !reflect.DeepEqual(r.ids(p.topics()), ids) {
		t.Errorf("with the stop word %q, the model is %.2000s", word, whole)
	}
}

func TestTheStatusAndTheMetricsCountOutliers(t *testing.T) {
	r := newRig(t)
	r.produce(2000)
	p := r.run()
	p.settled(r.sent)
	r.produce(1000)
	if share := p.settled(r.sent).Model.OutlierShare; share > 0.02 {
		t.Errorf("a steady stream has %.3f outliers", share)
	}
	// Each record has words of its own, so no update can learn to explain the next.
	records := make([]*kgo.Record, 100)
	for i := range records {
		records[i] = kgo.StringRecord(strings.Join(planted.Numbered(10_000+10*i, 10).Words, " "))
	}
	r.send(records...)
	if share := p.settled(r.sent).Model.OutlierShare; math.Abs(share-0.1) > 0.02 || p.metric("streamd_outlier_share") != share {
		t.Errorf("the status has %.3f outliers and the metrics %.3f, want 0.1", share, p.metric("streamd_outlier_share"))
	}
}

func TestInferenceKeepsWordsAndDropsPhrasesAsTheFitDid(t *testing.T) {
	text := strings.Repeat("IT desk printer toner, kind regards\n", 3) + strings.Repeat("kind nurse clinic R vaccine\n", 3)
	model := filepath.Join(t.TempDir(), "model.json")
	streamd(t, 0, "fit", writeFile(t, "a.txt", text), "--topics", "2", "--keep-words", "IT,R", "--stop-words", "kind regards", "--out", model)
	answer := decode[message.Inference](t, stdout(t, "infer", model, writeFile(t, "b.txt", "Ask IT about it, or R. Kind regards")))
	if answer.Words != 3 || answer.KnownWords != 2 {
		t.Errorf("got %+v, want the words ask, IT and R, of which the model knows the last two", answer)
	}
}
