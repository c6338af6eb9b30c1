package ingest

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/online"
)

// outcome returns a record's words, each with its count unless that is one. For
// a rejected record, it returns "!" and the reason.
func outcome(p *Parser, r *Record) string {
	var (
		doc   online.Document
		words []string
	)
	if reason := p.Parse(&doc, r); reason != "" {
		return "!" + string(reason)
	}
	for word, count := range doc.All {
		words = append(words, strings.TrimSuffix(fmt.Sprintf("%s×%d", word, count), "×1"))
	}
	return strings.Join(words, " ")
}

const rocket = "rocket orbit moon"

var records = map[string]string{
	"Rocket, orbit and the moon":                                 rocket,
	"[rocket] orbit moon":                                        rocket,
	`"rocket" orbit "moon"`:                                      rocket,
	`"rocket\norbit\u0020moon"`:                                  rocket,
	"\ufeff {\"text\": \"rocket orbit moon\"}\r\n":               rocket,
	"rocket orbit moon\x00":                                      rocket,
	`{"id": [1, {"text": 2}], "Te\u0078t": "rocket orbit moon"}`: rocket,
	`{"a": -Infinity, "text": ["rocket", {"text": "orbit", "b": "no"}, "moon"]}`: rocket,
	`rocket\norbit\x20\ud83d\ude80mo\u006fn`:                                     rocket,
	`{"text": ["rocket orbit", "moon"]}`:                                         rocket,
	`{"text": "rocket orbit moon", "tokens": 153, "counts": {"likes": 9}}`:       rocket,
	"\x00\x00\x00\x00\x07{\"text\":\"rocket orbit moon\"}":                       rocket,
	`{"tokens": ["The", "a b", "\"", "", "42"]}`:                                 `The a b " 42`,
	`{"text": null, "counts": {"the": 2, "x": 0, "y": 1.0, "z\t": 1e1}}`:         "the×2 y z\t×10",

	"": "!empty", " \n": "!empty", `{"text": " "}`: "!empty", `{"text": null}`: "!empty",
	"Rocket moon": "rocket moon", "the rocket": "rocket", "rocket": "!too_short", "of the 42": "!too_short", `{"tokens": []}`: "!too_short",
	`{"text": "rocket orbit moon"`: "!bad_json", `{rocket orbit moon}`: "!bad_json", `{"text": "rocket orbit moon"} x`: "!bad_json", `[{"a": 1}`: "!bad_json",
	`{"body": "rocket orbit moon"}`: "!no_text", `{"text": 5}`: "!no_text", `["rocket", "orbit", "moon"]`: "!no_text", `{}`: "!no_text",
	`{"tokens": "a b c"}`: "!bad_tokens", `{"tokens": ["a", "b", "c", 4]}`: "!bad_tokens",
	`{"counts": {"a": 5, "b": -1}}`: "!bad_counts", `{"counts": {"a": 1e30}}`: "!bad_counts", `{"counts": {"a": 3.5}}`: "!bad_counts",
	`{"counts": {"a": "3"}}`: "!bad_counts", `{"counts": {"a": {"b": 3}}}`: "!bad_counts", `{"counts": [3]}`: "!bad_counts",
	`{"a":` + strings.Repeat("[", 300) + strings.Repeat("]", 300) + "}": "!too_deep",
	`{"text": "` + strings.Repeat("[", 300) + ` rocket orbit moon"}`:    rocket,

	"\x00\x00\x00\x00\x07\x22rocket orbit moon":         "!avro",
	"Obj\x01\x04\x14avro.codec rocket orbit moon":       "!avro",
	"\x00\x00\x00\x00\x07\x00\x0a\x11rocket orbit moon": "!protobuf",
	"\x08\x07\x12\x11rocket orbit moon":                 "!protobuf",
	"\x0a\x23rocket orbit moon rocket orbit moon":       "!protobuf",
	"\x81\xa4text\xb1rocket orbit moon":                 "!binary",
	"\x1f\x8b\x08 rocket orbit moon":                    "!binary",
	"rocket\x00\x01 orbit\x02 moon":                     "!binary",
}

func TestParse(t *testing.T) {
	p := NewParser(ParseOptions{})
	for value, want := range records {
		if got := outcome(p, &Record{Value: []byte(value)}); got != want {
			t.Errorf("%.80q: got %q, want %q", value, got, want)
		}
	}
	if got := outcome(p, &Record{}) + outcome(p, &Record{Value: make([]byte, MaxRecordBytes+1)}); got != "!tombstone!too_large" {
		t.Errorf("no value, and too much: %s", got)
	}
}

func TestChosenFields(t *testing.T) {
	p := NewParser(ParseOptions{TextFields: []string{"title", "payload.after.body", "notes.text"}, TimeField: "meta.at"})
	r := &Record{Value: []byte(`{"Title": "rocket", "text": "no", "meta": {"at": 1767225600000},
		"payload": {"before": {"body": "no"}, "after": {"body": "orbit"}}, "notes": [{"text": "moon"}, {"text": "comet"}]}`)}
	var doc online.Document
	p.Parse(&doc, r)
	if outcome(p, r) != rocket+" comet" || !doc.Time.Equal(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)) {
		t.Errorf("got %q at %v", outcome(p, r), doc.Time)
	}
	got := p.Explain(&Record{Value: []byte(`{"id": 7, "message": {"body": "x"}, "\u001b[2J": "y"}`)})
	if !strings.Contains(got, `it has "message.body", "\x1b[2J", "id": name`) {
		t.Errorf("the explanation is %q", got)
	}
}

// Every token that encoding/json writes is read back unchanged.
func TestTokensSurviveJSON(t *testing.T) {
	rng, p, letters := rand.New(rand.NewPCG(1, 1)), NewParser(ParseOptions{}), []rune("ab\"\\/,:]}\n<é北😀")
	for range 500 {
		words := make([]string, 3+rng.IntN(5))
		for i := range words {
			for range 1 + rng.IntN(6) {
				words[i] += string(letters[rng.IntN(len(letters))])
			}
		}
		value, err := json.MarshalIndent(map[string][]string{"other": words[1:], "tokens": words}, "", strings.Repeat(" ", rng.IntN(2)))
		if got := outcome(p, &Record{Value: value}); err != nil || got != strings.Join(words, " ") {
			t.Fatalf("%s gives %q (%v)", value, got, err)
		}
	}
}

func TestParsingDoesNotAllocate(t *testing.T) {
	p := NewParser(ParseOptions{})
	for _, value := range []string{"Rocket orbit café достопримечательность 北京大学 ﬁrst cafe\u0301", `{"id": 1, "text": "rocket\norbit <b>moon</b>"}`, `{"tokens": ["a", "b", "c"]}`, `{"counts": {"a": 3}}`} {
		var doc online.Document
		r := &Record{Value: []byte(value)}
		if n := testing.AllocsPerRun(100, func() { p.Parse(&doc, r) }); n >= 1 || doc.Len() < 3 {
			t.Errorf("%s: %v allocations, %d words", value, n, doc.Len())
		}
	}
}

func FuzzParse(f *testing.F) {
	for value := range records {
		f.Add([]byte(value))
	}
	p := NewParser(ParseOptions{TextFields: []string{"text", "a.b"}, TimeField: "t"})
	f.Fuzz(func(t *testing.T, value []byte) {
		var doc online.Document
		r := &Record{Value: value}
		reason := p.Parse(&doc, r)
		if (reason == "") != (p.Explain(r) == "") || reason == "" && doc.Len() == 0 {
			t.Errorf("%q: reason %q, %d words, explained as %q", value, reason, doc.Len(), p.Explain(r))
		}
		if reason == BadJSON && json.Valid(value) {
			t.Errorf("%q is JSON", value)
		}
	})
}
