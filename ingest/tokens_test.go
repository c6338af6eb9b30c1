package ingest

import (
	"strings"
	"testing"

	"github.com/streamd/streamd/online"
)

// A record that begins with its tokens takes a shortcut. A space after its brace sends it the general way.
func FuzzTokensShortcut(f *testing.F) {
	for _, rest := range []string{
		` ["rocket", "a b!", "télescope", "", "internationalisation"], "id": 7}`, `["a","b","c"]}`, `["a","b]","c"]}`, `["a","b","c",]}`,
		`["a","b","c"], "text": "rocket orbit moon"}`, `["a","b","c"], "tokens": ["d","e","f"]}`, `["a","b","c" ]}`, `["a","b""c"]}`,
		"[\"a\",\"b\",\"long\tcontrol\"]}", "[\"a\",\"b\",\"c\",\"\xff\"]}", `["a","b","c"]`, `["a","b","c"]} x`, `[]}`, `["a","b",3]}`, `["]}`,
	} {
		f.Add(rest)
	}
	p := NewParser(ParseOptions{IDField: "id"})
	read := func(value string) string {
		var doc online.Document
		r := &Record{Value: []byte(value)}
		p.Parse(&doc, r)
		return outcome(p, r) + " " + string(doc.ID)
	}
	f.Fuzz(func(t *testing.T, rest string) {
		if got, want := read(`{"tokens":`+rest), read(`{ "tokens":`+rest); got != want {
			t.Errorf("%q gives %q, want %q", rest, got, want)
		}
	})
}

func BenchmarkTokens(b *testing.B) {
	array := `"tokens": [` + strings.Repeat(`"rocket", "sun", "telescope", "launch", "orbital", "observatories", "moon", `, 40) + `"end"]}`
	for _, c := range [][2]string{{"general", "{ "}, {"shortcut", "{"}} {
		b.Run(c[0], func(b *testing.B) {
			var doc online.Document
			p, r := NewParser(ParseOptions{}), &Record{Value: []byte(c[1] + array)}
			for b.Loop() {
				p.Parse(&doc, r)
			}
		})
	}
}
