package ingest

import (
	"encoding/base64"
	"encoding/json"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/hamba/avro/v2"

	"github.com/streamd/streamd/ingest/internal/registry"
	"github.com/streamd/streamd/ingest/internal/schema"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

func registryFixture(t testing.TB, name string) string {
	text, err := os.ReadFile("testdata/registry/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func compiled(t testing.TB, format schema.Format, text string, references ...string) *registry.Entry {
	var sources []schema.Source
	for _, name := range references {
		sources = append(sources, schema.Source{Name: name, Text: registryFixture(t, name)})
	}
	s, err := schema.Compile(format, text, sources)
	if err != nil {
		t.Fatal(err)
	}
	return &registry.Entry{Schema: s}
}

// framedRecords returns the records of a fixture, as a source with a registry gives them.
func framedRecords(t *testing.T, name string, entry *registry.Entry) (records []*Record) {
	for _, line := range strings.Fields(registryFixture(t, name)) {
		value, err := base64.StdEncoding.DecodeString(line)
		if err != nil {
			t.Fatal(err)
		}
		records = append(records, &Record{Value: value, schema: entry})
	}
	return records
}

func TestFieldsOfDecodedRecords(t *testing.T) {
	changes := framedRecords(t, "envelope.b64", compiled(t, schema.Avro, registryFixture(t, "envelope.avsc"), "source.avsc"))
	posts := framedRecords(t, "post.b64", compiled(t, schema.Protobuf, registryFixture(t, "post.proto"), "author.proto"))
	every := framedRecords(t, "every-avro.b64", compiled(t, schema.Avro, registryFixture(t, "every.avsc")))
	body := []string{"after.body"}
	for _, c := range []struct {
		record   *Record
		options  ParseOptions
		words    int
		id, time string
	}{
		{changes[1], ParseOptions{TextFields: body, IDField: "after.id", TimeField: "after.created"}, 12, "1", "2024-05-31T14:30:01Z"},
		{changes[1], ParseOptions{TextFields: body, TimeField: "after.created", TimeZone: "+02:00"}, 12, "", "2024-05-31T12:30:01Z"},
		{changes[1], ParseOptions{TextFields: body, TimeField: "after.day"}, 12, "", "2024-05-31T00:00:00Z"},
		{changes[2], ParseOptions{TextFields: body, IDField: "source.lsn", TimeField: "source.ts_ms"}, 12, "2", "2024-05-31T14:30:02Z"},
		{changes[160], ParseOptions{TextFields: []string{"before.body"}, TimeField: "ts_ms"}, 12, "", "2024-05-31T14:30:00Z"},
		{posts[0], ParseOptions{TextFields: []string{"title", "paragraphs"}, IDField: "author.name", TimeField: "published"}, 12, "author160", "2024-05-31T14:32:40Z"},
		{every[0], ParseOptions{TextFields: []string{"titles.en", "titles.de", "utf8"}, IDField: "price", TimeField: "millis"}, 3, "-0.025", "1969-12-31T23:59:59Z"},
	} {
		var doc online.Document
		reason := NewParser(c.options).Parse(&doc, c.record)
		if at := doc.Time.UTC().Format(time.RFC3339); reason != "" || doc.Len() != c.words || string(doc.ID) != c.id || at != c.time {
			t.Errorf("%+v: %q, %d words, id %q, time %s", c.options, reason, doc.Len(), doc.ID, at)
		}
	}

	p := NewParser(ParseOptions{TextFields: body})
	for want, r := range map[string]*Record{
		"!tombstone the record is a Debezium event for a deletion":                                            changes[160],
		`!no_text the record has no text in "after.body"; it has "author.name", "title", "paragraphs"`:        posts[0],
		`!bad_avro schema 2 cannot decode the record: the value ends too soon, at or after the field "body"`:  {Value: changes[0].Value[:20], schema: changes[0].schema},
		"!avro the value looks like Avro or Protobuf with a registry's schema 2; streamd run decodes such re": {Value: changes[0].Value},
	} {
		if got := outcome(p, r) + " " + p.Explain(r); !strings.HasPrefix(got, want) {
			t.Errorf("got %s\nwant %s", got, want)
		}
	}
}

// BenchmarkAvro parses the same Debezium events as JSON and as Avro, in turns. It reports Avro's
// throughput as a share of JSON's, from the fastest turn of each, which other work has disturbed least.
func BenchmarkAvro(b *testing.B) {
	type object = map[string]any
	envelope, names := registryFixture(b, "envelope.avsc"), new(avro.SchemaCache)
	if _, err := avro.ParseWithCache(registryFixture(b, "source.avsc"), "", names); err != nil {
		b.Fatal(err)
	}
	writer, err := avro.ParseWithCache(envelope, "", names)
	if err != nil {
		b.Fatal(err)
	}
	entry := compiled(b, schema.Avro, envelope, "source.avsc")
	for name, words := range map[string]int{"10 words": 10, "40 words": 40, "400 words": 400} {
		b.Run(name, func(b *testing.B) {
			rng, themes := rand.New(rand.NewPCG(1, 1)), planted.Everyday()
			var asJSON, asAvro []Record
			for i := range int64(40) {
				millis := 1717165800000 + i
				row := object{"id": i, "body": themes.Text(rng, words), "created": 1000 * millis, "day": 19874}
				source := object{"version": "3.0", "connector": "postgresql", "ts_ms": millis, "snapshot": "false", "db": "blog", "table": "posts", "lsn": i}
				event := object{"before": nil, "after": row, "source": source, "op": "c", "ts_ms": millis}
				text, err := json.Marshal(event)
				if err != nil {
					b.Fatal(err)
				}
				event["after"] = object{"blog.public.posts.Value": row}
				binary, err := avro.Marshal(writer, event)
				if err != nil {
					b.Fatal(err)
				}
				asJSON, asAvro = append(asJSON, Record{Value: text}), append(asAvro, Record{Value: append([]byte{0, 0, 0, 0, 2}, binary...), schema: entry})
			}
			var (
				doc     online.Document
				fastest = [2]time.Duration{time.Hour, time.Hour}
				p       = NewParser(ParseOptions{TextFields: []string{"after.body"}, TimeField: "after.created", IDField: "after.id"})
			)
			for b.Loop() {
				for format, records := range [][]Record{asJSON, asAvro} {
					start := time.Now()
					for i := range records {
						if reason := p.Parse(&doc, &records[i]); reason != "" || p.TimeUnreadable() {
							b.Fatal(reason, p.ExplainTime(&records[i]))
						}
					}
					fastest[format] = min(fastest[format], time.Since(start))
				}
			}
			b.ReportMetric(float64(len(asAvro))/fastest[1].Seconds(), "avro-records/s")
			b.ReportMetric(fastest[0].Seconds()/fastest[1].Seconds(), "avro/json")
		})
	}
}
