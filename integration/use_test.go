//go:build unix

package integration

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/twmb/franz-go/pkg/kgo"
	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
)

// strictFiles loads schemas as if they forbade unlisted fields, so that an undocumented field fails the test.
type strictFiles struct{}

func (strictFiles) Load(url string) (any, error) {
	text := string(must(os.ReadFile(must(jsonschema.FileLoader{}.ToFile(url)))))
	return jsonschema.UnmarshalJSON(strings.NewReader(strings.ReplaceAll(text, `"required": [`, `"additionalProperties": false, "required": [`)))
}

func conforms(t testing.TB, schema, text string) {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	compiler.UseLoader(strictFiles{})
	compiler.AssertFormat()
	if err := must(compiler.Compile("../docs/schema/" + schema)).Validate(must(jsonschema.UnmarshalJSON(strings.NewReader(text)))); err != nil {
		t.Errorf("%v\nin %.500s", err, text)
	}
}

func TestEveryRouteIsAsOpenAPISays(t *testing.T) {
	type operation struct {
		Responses map[string]struct {
			Content map[string]struct {
				Schema struct {
					Ref string `json:"$ref"`
				}
			}
		}
	}
	api := decode[struct {
		Paths map[string]map[string]operation
	}](t, string(must(os.ReadFile("../docs/schema/openapi.json"))))
	r := newRig(t)
	p, seen := r.run("--http-token", "t"), map[int]bool{}
	tryAll := func(token, body string) {
		for path, methods := range api.Paths {
			for method, op := range methods {
				request := must(http.NewRequest(strings.ToUpper(method), p.url()+path, strings.NewReader(body)))
				request.Header.Set("Authorization", "Bearer "+token)
				response, err := http.DefaultClient.Do(request)
				check(t, err)
				kind, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
				content, ok := op.Responses[fmt.Sprint(response.StatusCode)].Content[kind]
				seen[response.StatusCode] = true
				if !ok {
					t.Errorf("%s answers %d with %s", path, response.StatusCode, kind)
				} else if content.Schema.Ref != "" {
					conforms(t, content.Schema.Ref, string(must(io.ReadAll(response.Body))))
				}
				check(t, response.Body.Close())
			}
		}
	}
	tryAll("t", "early")
	r.produce(400)
	r.send(kgo.StringRecord("{"))
	p.token = "t"
	p.settled(401)
	tryAll("wrong", "")
	for _, body := range []string{r.themes.Text(r.rng, 9), "unknown", "{"} {
		tryAll("t", body)
	}
	if !seen[200] || !seen[400] || !seen[401] || !seen[503] {
		t.Errorf("the answers were %v", seen)
	}
}

func TestInferenceIsTheSameEverywhere(t *testing.T) {
	r := newRig(t)
	conn := r.nats.connect()
	documents := subscribe(t, conn, "streamd.documents")
	r.produce(1000)
	p := r.run("--publish-documents")
	p.settled(1000)
	p.published()
	text, ids := strings.Join(slices.Concat(r.themes.Topics[2].Words[15:45], r.themes.Topics[0].Words[15:25]), " "), r.ids(p.topics())
	_, body := p.request(http.MethodPost, "/v1/infer", text)
	want := decode[message.Inference](t, body)
	if len(want.Topics) != 2 || want.Topics[0].ID != ids[2] || want.Topics[1].ID != ids[0] || math.Abs(want.Topics[0].Share.Share-0.75) > 0.03 {
		t.Fatalf("got %s, want ¾ of topic %d and ¼ of %d", body, ids[2], ids[0])
	}
	_, whole := p.get("/v1/model")
	file, snapshots := writeFile(t, "in.txt", text), must(filepath.Glob(r.dir+"/*.snap"))
	answers := []string{
		string(must(conn.Request("streamd.infer", []byte(`{"text": "`+text+`"}`), patience)).Data),
		stdout(t, "infer", writeFile(t, "model.json", whole), file), stdout(t, "infer", snapshots[len(snapshots)-1], file),
	}
	r.producer = r.client(kgo.RecordPartitioner(kgo.ManualPartitioner()))
	offset := r.kafka.PartitionInfo(topic, 1).HighWatermark
	r.send(&kgo.Record{Partition: 1, Key: []byte("k1"), Value: []byte(text)})
	var last string
	eventually(t, "the document's topics", func() bool {
		all := append([]string{""}, documents.all()...)
		last = all[len(all)-1]
		return strings.Contains(last, `"key":"k1"`)
	})
	conforms(t, "document.json", last)
	contains(t, last, fmt.Sprintf(`"kafka_topic":"posts","partition":1,"offset":%d`, offset))
	for i, answer := range append(answers, last) {
		if got := decode[message.Inference](t, answer); !reflect.DeepEqual(got, want) {
			t.Errorf("answer %d is %s, and HTTP's %s", i, answer, body)
		}
	}
	_, body = p.request(http.MethodPost, "/v1/infer", "nothing familiar")
	contains(t, body+string(must(conn.Request("streamd.infer", []byte("{"), patience)).Data), `"topics":[]`, "no known words", `{"error":`)
}

func TestSubscribers(t *testing.T) {
	r := newRig(t)
	r.produce(1500)
	p := r.run()
	p.settled(1500)
	p.published()
	current := streamd(t, 0, "watch", "--once", "--nats-url", r.nats.url())
	conforms(t, "model.json", current)
	if !reflect.DeepEqual(decode[message.Model](t, current), p.topics()) {
		t.Errorf("watch prints %s", current)
	}

	example := filepath.Join(t.TempDir(), "subscriber")
	check(t, exec.Command("go", "build", "-o", example, "../docs/subscriber").Run())
	subscriber := launch(t, func(c *exec.Cmd) { c.Path = example }, r.nats.url())
	watcher := launch(t, nil, "watch", "--nats-url", r.nats.url())
	eventually(t, "the current model", func() bool { return watcher.out.String() != "" })
	r.themes.Topics[0] = planted.Numbered(9000, 60)
	r.produce(1000)
	eventually(t, "the new topic", func() bool {
		return strings.Contains(watcher.out.String(), `"born"`) && strings.Contains(subscriber.out.String(), "topic 4: ")
	})
	watcher.stop()
	for line := range strings.Lines(watcher.out.String()) {
		conforms(t, map[bool]string{true: "event.json", false: "model.json"}[strings.Contains(line, `"event"`)], line)
	}
}

var hostile = []string{"=cmd()", "</script><script>window.pwned=1</script>", "<img src=x onerror=window.pwned=1>", "\x1b[2J\u009b"}

// hostileRecords returns records of tokens, in which the top word of each planted topic is one of the hostile words.
func hostileRecords(r *rig, n int) (lines []string) {
	for i, word := range hostile {
		r.themes.Topics[i].Words[0], r.themes.Topics[i].Words[1] = word, word
	}
	for range n {
		lines = append(lines, string(must(json.Marshal(map[string][]string{"tokens": r.themes.Words(r.rng, 20)}))))
	}
	return lines
}

func TestWordsStayTextInTheTerminalAndInExports(t *testing.T) {
	file := writeFile(t, "in.jsonl", strings.Join(hostileRecords(newRig(t), 1000), "\n"))
	path, m := fitted(t, file)
	table, sheet := streamd(t, 0, "fit", file), streamd(t, 0, "export", path)
	contains(t, table+sheet, `\x1b[2J\u009b`, "'=cmd()")
	if strings.ContainsAny(table+sheet, "\x1b\u009b") {
		t.Error("an escape is printed as it is")
	}
	rows := must(csv.NewReader(strings.NewReader(sheet)).ReadAll())
	for i, row := range rows[1:] {
		if topic := m.Topics[i/20]; row[0] != fmt.Sprint(topic.ID) || row[5] != fmt.Sprint(topic.Words[i%20].P) || row[1][0] == '=' || row[4][0] == '=' {
			t.Fatalf("row %d is %q", i, row)
		}
	}
	arrays := decode[struct {
		IDs   []int       `json:"topic_ids"`
		Terms [][]float64 `json:"topic_term_dists"`
		Vocab []string
	}](t, streamd(t, 0, "export", path, "--format", "pyldavis"))
	for i, topic := range m.Topics {
		if terms := arrays.Terms[i]; arrays.IDs[i] != topic.ID || math.Abs(floats.Sum(terms)-1) > 1e-9 || arrays.Vocab[floats.MaxIdx(terms)] != topic.Words[0].Word {
			t.Errorf("topic %d differs in the arrays", topic.ID)
		}
	}
}

func TestStalledClientsAndAFloodHoldNothingUp(t *testing.T) {
	r := newRig(t)
	r.produce(500)
	p := r.run()
	p.settled(500)
	for i := range 400 {
		c := must(net.Dial("tcp", strings.TrimPrefix(p.url(), "http://")))
		defer c.Close()
		fmt.Fprintf(c, "GET %s HTTP/1.1\r\nHost: x\r\n\r\n", []string{"/v1/stream", "/v1/stream", "/v1/stream", "/v1/model"}[i%4])
	}
	text, url, conn := r.themes.Text(r.rng, 100_000), p.url(), r.nats.connect()
	flood := func() {
		var wg sync.WaitGroup
		for range 100 {
			wg.Go(func() {
				for range 3 {
					if response, err := http.Post(url+"/v1/infer", "text/plain", strings.NewReader(text)); err == nil {
						_ = response.Body.Close()
					}
					_ = conn.PublishRequest("streamd.infer", "nobody", []byte(text))
				}
			})
		}
		r.produce(2000)
		p.settled(r.sent)
		wg.Wait()
	}
	flood()
	flood()
	// 800 MB have been sent.
	if peak := p.metric("go_memstats_sys_bytes"); peak > 300e6 && !racing() {
		t.Errorf("the daemon has taken %.0f MB", peak/1e6)
	}
	if code, _ := p.get("/v1/stream"); code != http.StatusTooManyRequests {
		t.Errorf("one more stream gets %d", code)
	}
}
