//go:build unix

package integration

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
)

// readTable returns the rows of a CSV file, each by its column names.
func readTable(t *testing.T, path string) (rows []map[string]string) {
	t.Helper()
	all, err := csv.NewReader(strings.NewReader(string(must(os.ReadFile(path))))).ReadAll()
	check(t, err)
	for _, cells := range all[1:] {
		row := map[string]string{}
		for i, name := range all[0] {
			row[name] = cells[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func TestInferWritesARowForEachRecord(t *testing.T) {
	t.Parallel()
	source := planted.New(3, 60)
	model, m := fitted(t, writeFile(t, "a.txt", corpus(source, 1000)), "--topics", "3")
	text := func(theme int) string { return strings.Join(source.Topics[theme].Words[:9], " ") }
	topicOf := func(theme int) string {
		_, at := source.Topics[theme].Distance(m.Topics)
		return fmt.Sprint(m.Topics[at].ID)
	}
	cases := []struct{ row, id, line, topic, reason string }{
		{"007," + text(0) + ",x", "007", "2", topicOf(0), ""},
		{"\"a,\"\"b\",\"" + text(1) + "\n" + text(1) + "\",x", `a,"b`, "3", topicOf(1), ""},
		{"-17,,x", "-17", "5", "", "empty"},
		{"=1+1; @A1," + text(2) + ",x", "'=1+1;' @A1", "6", topicOf(2), ""},
		{"ragged,one,two,three", "ragged", "7", "", "bad_row"},
		{"odd,nothing familiar,x", "odd", "8", "", "no_known_words"},
		{"," + text(0) + ",x", "", "9", topicOf(0), ""},
	}
	table := "Key,text,more\n"
	for _, c := range cases {
		table += c.row + "\n"
	}
	in, out := writeFile(t, "in.csv", table), filepath.Join(t.TempDir(), "out.csv")
	contains(t, streamd(t, 0, "infer", model, in, "--id-field", "key", "--out", out), "1 of 7 records have no id", "in.csv:9")
	rows := readTable(t, out)
	if len(rows) != len(cases) {
		t.Fatalf("the rows are %v", rows)
	}
	for i, c := range cases {
		if r := rows[i]; r["id"] != c.id || r["line"] != c.line || r["topic"] != c.topic || r["reason"] != c.reason || (r["note"] == "") != (c.reason == "") {
			t.Errorf("%q gives %q", c.row, r)
		}
	}
	contains(t, streamd(t, 0, "infer", model, in, "--id-field", "key"), `"line":6,"id":"=1+1; @A1"`, `"id":"-17","error":"the record has no text","reason":"empty"`)
	if plain := streamd(t, 0, "infer", model, in, "--csv"); !strings.HasPrefix(plain, "file,line,topic,") {
		t.Errorf("without ids, the table is %s", plain)
	}
	contains(t, streamd(t, 1, "infer", model, in, "--id-field", "ticket"), `--id-field "ticket": no such column`, `"Key"`)
	contains(t, streamd(t, 2, "infer", model, in, "--out", in), "is also an input")
}

func TestEveryAnswerOfTheDaemonCarriesTheID(t *testing.T) {
	r := newRig(t)
	conn := r.nats.connect()
	documents := subscribe(t, conn, "streamd.documents")
	r.produce(300)
	p := r.run("--publish-documents", "--id-field", "meta.key")
	p.settled(300)
	const id = "12345678901234567891" // more digits than a float64 holds
	good, bad := fmt.Sprintf(`{"text": %q, "meta": {"key": %s}}`, r.themes.Text(r.rng, 9), id), `{"meta": {"key": `+id+`}, "text": 1}`
	for schema, record := range map[string]string{"inference.json": good, "failure.json": bad} {
		_, body := p.request(http.MethodPost, "/v1/infer", record)
		for _, answer := range []string{body, string(must(conn.Request("streamd.infer", []byte(record), patience)).Data)} {
			conforms(t, schema, answer)
			if decode[message.Failure](t, answer).ID != id {
				t.Errorf("the answer is %s", answer)
			}
		}
	}
	r.send(kgo.StringRecord(good))
	eventually(t, "the document's id", func() bool { return strings.Contains(strings.Join(documents.all(), ""), `"id":"`+id+`"`) })
}
