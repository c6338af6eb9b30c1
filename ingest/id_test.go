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
