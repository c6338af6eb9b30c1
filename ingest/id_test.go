package ingest

import (
	"strings"
	"testing"

	"github.com/streamd/streamd/online"
)

func TestIDsOfJSONRecords(t *testing.T) {
	const text = `"text": "rocket orbit moon"`
	var doc online.Document
	parser := NewParser(ParseOptions{IDField: "id"})
	for _, c := range []struct {
		value, id string
		reason    Reason
	}{
		{`{"ID": "a\u00e9\n", ` + text + `}`, "aé\n", ""},
		{`rocket orbit moon`, "", ""},
		{`{` + text + `, "id": 1.50}`, "1.50", ""},
		{`{"id": null, ` + text + `}`, "", ""},
		{`{"id": "` + strings.Repeat("x", 1025) + `", ` + text + `}`, "", ""},
		{`{"id": 7, "text": "hi"}`, "7", TooShort},
		{`{"id": 7, "text": "cut sho`, "7", BadJSON},
		{`{` + text + `, "id": 12`, "", BadJSON},
		{`{"id": 7, "text": "` + strings.Repeat("x", MaxRecordBytes) + `"}`, "7", TooLarge},
	} {
		if reason := parser.Parse(&doc, &Record{Value: []byte(c.value)}); reason != c.reason || string(doc.ID) != c.id {
			t.Errorf("%.60s gives the id %q and the reason %q", c.value, doc.ID, reason)
		}
	}
}

func TestExcerptsAndPlaces(t *testing.T) {
	var doc online.Document
	parser := NewParser(ParseOptions{TextFields: []string{"title", "body"}, Examples: online.ExamplesText})
	for value, want := range map[string]string{
		" Rocket\n\n in\torbit \u202e| moon \xff":                              "Rocket in orbit | moon \ufffd",
		`{"title": "Rocket", "other": "secret", "body": ["in orbit", "moon"]}`: "Rocket in orbit moon",
		"<style>p {}</style><p>Rocket <b>orbit</b> &amp; moon</p>":             "Rocket orbit & moon",
		`{"tokens": ["rocket", "\u001b[2J", "moon"]}`:                          "rocket [2J moon",
		strings.Repeat("rockets ", 25):                                         strings.Repeat("rockets ", 24) + "rockets",
		strings.Repeat("rocket ", 99):                                          strings.Repeat("rocket ", 27) + "rocket…",
		strings.Repeat("火箭", 200):                                              strings.Repeat("火箭", 100) + "…",
	} {
		reason := parser.Parse(&doc, &Record{Value: []byte(value), Source: "posts", Partition: 2, Offset: 9})
		if reason != "" || string(doc.Excerpt) != want || string(doc.Place) != "posts/2 at offset 9" {
			t.Errorf("%.40q gives the reason %q, the excerpt %q and the place %q", value, reason, doc.Excerpt, doc.Place)
		}
	}
	NewParser(ParseOptions{Examples: online.ExamplesID}).Parse(&doc, &Record{Value: []byte("rocket orbit moon")})
	if len(doc.Excerpt) > 0 {
		t.Errorf("there is the excerpt %q, and none was asked for", doc.Excerpt)
	}
}
