package ingest

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/online"
)

// fields returns options from "TEXT,…/ID/TIME", whose parts may be empty or left off.
func fields(spec string) (o ParseOptions) {
	parts := append(strings.Split(spec, "/"), "", "")
	if parts[0] != "" {
		o.TextFields = strings.Split(strings.ReplaceAll(parts[0], ", ", ","), ",")
	}
	o.IDField, o.TimeField = parts[1], parts[2]
	return o
}

// reading is all that comes of reading some files.
type reading struct {
	documents, places, warnings []string
	skipped                     int
	err                         error
}

// parsers keeps a parser for each set of options, since making one would be most of a fuzzer's work.
var parsers = map[string]*Parser{}

func parserFor(o ParseOptions) *Parser {
	key := fmt.Sprint(o)
	if parsers[key] == nil {
		parsers[key] = NewParser(o)
	}
	return parsers[key]
}

// readFiles describes each record by its outcome, with its id after # and its time after @.
func readFiles(o FileOptions, parse ParseOptions, paths ...string) (r reading) {
	o.Warn = func(text string) { r.warnings = append(r.warnings, text) }
	files, err := OpenFiles(paths, o, parse)
	if err != nil {
		return reading{err: err}
	}
	p, batches := parserFor(parse), make(chan *Batch)
	go func() {
		r.err = files.Run(context.Background(), batches)
		close(batches)
	}()
	for b := range batches {
		for i := range b.Records {
			var doc online.Document
			text := outcome(p, &b.Records[i])
			p.Parse(&doc, &b.Records[i])
			if len(doc.ID) > 0 {
				text += " #" + string(doc.ID)
			}
			if !doc.Time.IsZero() {
				text += " @" + doc.Time.UTC().Format(time.DateTime)
			}
			r.documents, r.places = append(r.documents, text), append(r.places, b.Records[i].Place())
		}
		b.Release()
	}
	r.skipped = files.Skipped()
	return r
}

// check compares the documents, and looks for each warning in turn. There must be no other.
func (r reading) check(t *testing.T, name, documents string, warnings ...string) {
	t.Helper()
	right := r.err == nil && strings.Join(r.documents, "; ") == documents && len(r.warnings) == len(warnings)
	for i := 0; right && i < len(warnings); i++ {
		right = strings.Contains(r.warnings[i], warnings[i])
	}
	if !right {
		t.Errorf("%s: got %q with the warnings %q and the error %v\nwant %q with %q", name, r.documents, r.warnings, r.err, documents, warnings)
	}
}

func (r reading) checkError(t *testing.T, name, want string) {
	t.Helper()
	if r.err == nil || !strings.Contains(r.err.Error(), want) {
		t.Errorf("%s: got %d documents and the error %v; want %q", name, len(r.documents), r.err, want)
	}
}

// fill puts the three texts in place of <A>, <B> and <C>.
var fill = strings.NewReplacer("<A>", "rocket orbit moon", "<B>", "café crème sugar", "<C>", "goal match keeper").Replace

const threeWithIDs = "rocket orbit moon #1; café crème sugar #2; goal match keeper #3"

// layouts holds files that each give the three documents, with ids if a field is named for them.
var layouts = []struct{ name, fields, content string }{
	{"columns.json", "/id", `{"id": {"0": 1, "1": 2, "2": 3}, "text": {"0": "<A>", "1": "<B>", "2": "<C>"}}`},
	{"reordered.json", "/id", `{"text": {"x": "<A>", "y": "<B>", "z": "<C>"}, "id": {"z": 3, "x": 1, "y": 2}}`},
	{"lists.json", "/id", `{"id": [1, 2, 3], "score": [NaN, 1, -Infinity], "text": ["<A>", "<B>", "<C>"]}`},
	{"index.json", "/id", `{"a": {"id": 1, "text": "<A>"}, "b": {"id": 2, "text": "<B>"}, "c": {"id": 3, "text": "<C>"}}`},
	{"split.json", "/id", `{"columns": ["id", "text"], "index": [0, 1, 2], "data": [[1, "<A>"], [2, "<B>"], [3, "<C>"]]}`},
	{"search.json", "found.rows.doc.body/found.rows.n", `{"took": 2, "found": {"rows": [{"n": 1, "doc": {"body": "<A>"}}, {"n": 2, "doc": {"body": "<B>"}}, {"n": 3, "doc": {"body": "<C>"}}]}}`},
	{"enclosed.json", "doc.body", `{"found": {"rows": [{"doc": {"body": "<A>"}}, {"doc": {"body": "<B>"}}, {"doc": {"body": "<C>"}}]}}`},
	{"chats.json", "rooms.posts.text", `{"rooms": [{"posts": []}, {"name": "x", "posts": [{"text": "<A>"}, {"text": "<B>"}]}, {"posts": [{"text": "<C>"}]}]}`},
	{"threads.json", "rooms.posts.text/rooms.n", `{"rooms": [{"n": 1, "posts": [{"text": "rocket"}, {"text": "orbit moon"}]}, {"n": 2, "posts": [{"text": "<B>"}]}, {"n": 3, "posts": [{"text": "<C>"}]}]}`},
	{"spans.json", "", `{"name": "x", "messages": [{"text": ["rocket ", {"type": "italic", "text": "orbit"}, " moon"]}, {"text": "<B>"}, {"text": [{"text": "<C>", "href": "other"}]}]}`},
	{"tokens.json", "", `[["rocket", "orbit", "moon"], ["café", "crème", "sugar"], ["goal", "match", "keeper"]]`},
	{"tokens.jsonl", "", "[\"rocket\", \"orbit\", \"moon\"]\n[\"café\", \"crème\", \"sugar\"]\n[\"goal\", \"match\", \"keeper\"]\n"},
	{"nan.jsonl", "", "{\"x\": NaN, \"text\": \"<A>\"}\n{\"text\": \"<B>\", \"x\": [Infinity]}\n{\"text\": \"<C>\"}\n"},
	{"comma.jsonl", "Good, or bad?", "{\"Good, or bad?\": \"<A>\"}\n{\"Good, or bad?\": \"<B>\"}\n{\"Good, or bad?\": \"<C>\"}\n"},
	{"commas.jsonl", "", "{\"text\": \"<A>\"},\n{\"text\": \"<B>\"},\n{\"text\": \"<C>\"},\n"},
	{"joined.json", "", `{"text": "<A>"}{"text": "<B>"} {"text": "<C>"}`},
	{"twice.json", "/id", `["{\"id\": 1, \"text\": \"<A>\"}", "{\"id\": 2, \"text\": \"<B>\"}", {"id": 3, "text": "<C>"}]`},

	{"joined.csv", "/n", "n,text\n1,<A>\n\ufeffn,text\n2,<B>\n3,<C>\n"},
	{"comma.csv", "Good, or bad?/n", "n,\"Good, or\n bad?\"\n1,<A>\n2,<B>\n3,<C>\n"},
	{"headless.csv", "3/1", "1,3,<A>\n2,3,<B>\n3,3,<C>\n"},
	{"headless.tsv", "1", "<A>\tx\n<B>\ty\n<C>\tz\n"},
	{"numbered.csv", "2/n", "n,body\n1,<A>\n2,<B>\n3,<C>\n"},
	{"escaped.csv", "", "text\nrocket\\norbit\\tmoon\ncaf\\u00e9\\r\\ncr\\xc3\\xa8me sugar\nA:\\nGoal \\ud83e\\udd45match keeper\n"},
	{"quoting.tsv", "", "n\ttext\n1\t\"rocket orbit and the\n\tmoon of the and\"\n2\t<B>\n3\t<C>\n"},
}

func TestLayoutsOfJSONAndTables(t *testing.T) {
	for _, c := range layouts {
		o, want := fields(c.fields), three
		if o.IDField != "" {
			want = threeWithIDs
		}
		readFiles(FileOptions{}, o, write(t, t.TempDir(), c.name, fill(c.content))).check(t, c.name, want)
	}
}

// Kafka's values are tested for binary data more strictly, so the text must also survive Portable.
func TestControlCharactersInACell(t *testing.T) {
	protobufLike := "\n the rocket and the orbit of moon" // A space is 32, which is the length of the rest.
	path := write(t, t.TempDir(), "a.csv", "text\n\x10"+rocket+"\nrocket\x00orbit moon\n\""+protobufLike+"\"\n\x01\x02\x03\x04ab\n")
	p := NewParser(ParseOptions{})
	got, err := readAll([]string{path}, FileOptions{}, func(r *Record) string {
		return outcome(p, r) + "/" + outcome(p, &Record{Value: r.Portable()})
	})
	if want := strings.Repeat(rocket+"/"+rocket+"; ", 3) + "!binary/!binary"; err != nil || strings.Join(got, "; ") != want {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestBackslashesThatAreNoEscapes(t *testing.T) {
	p := NewParser(ParseOptions{})
	for text, word := range map[string]string{`open C:\notes\tables first today`: "notes", `solve $\theta$ rocket orbit`: "theta", `copy \\server\reports tonight`: "reports"} {
		if got := outcome(p, &Record{Value: []byte(text)}); !strings.Contains(got, word) {
			t.Errorf("%s gives %q", text, got)
		}
	}
}

// A mark that opens a cell, with or without one that seems to close it, costs no row.
func TestStrayQuotationMarks(t *testing.T) {
	const rows = 12
	for name, start := range map[string]string{"a.tsv": "some title\t", "b.csv": "T-17,", "c.csv": "spam;"} {
		for _, closed := range []int{9, rows} {
			content := "key" + start[len(start)-1:] + "text\n"
			for i := range rows {
				text := rocket
				switch i {
				case 1:
					text = `"` + text
				case closed:
					text += `"`
				}
				content += start + text + "\n"
			}
			readFiles(FileOptions{}, ParseOptions{}, write(t, t.TempDir(), name, content)).
				check(t, name, rocket+strings.Repeat("; "+rocket, rows-1), name+":3: a quotation mark")
		}
	}
}

func TestWrongFieldsAndFormatsAreNamed(t *testing.T) {
	const table = "n,title,body\n1,first,<A>\n2,second,<B>\n3,third,<C>\n"
	question := strings.Repeat("How could we serve you better? ", 5) + "Say."
	for _, c := range []struct{ name, fields, content, want string }{
		{"a.csv", "title,bod", table, `--text-field "bod": no such column; the columns are ["n" "title" "body"]`},
		{"b.csv", "body//when", table, `--time-field "when": no such column`},
		{"c.csv", "4", table, "no column is named or numbered 4: the table has 3"},
		{"d.csv", "", "n,kind,body\n1,text,<A>\n2,text,<B>\n3,link,<C>\n", `the columns are ["n" "kind" "body"]`},
		{"e.csv", "", "n," + question + "\n1,<A>\n2,<B>\n", `"` + question + `"`},
		{"f.csv", "", "n," + question + question + "\n1,<A>\n2,<B>\n", `"…]`},
		{"g.mtx", "", "%%MatrixMarket matrix coordinate integer general\n1 2 1\n1 2 5\n", "Matrix Market"},
		{"h.dat", "", "2 4:1 7:2\n1 0:3\n", "LDA-C"},
		{"i.db", "", "SQLite format 3\x00 rocket", "SQLite"},
	} {
		readFiles(FileOptions{}, fields(c.fields), write(t, t.TempDir(), c.name, fill(c.content))).checkError(t, c.name, c.want)
	}
}

func TestWhatIsLeftOutOrJoinedIsSaid(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "index.csv", "file,year\na.txt,2024\nb.txt,2025\n")
	readFiles(FileOptions{}, ParseOptions{}, dir).checkError(t, "a table alone", `index.csv: no column is named "text"`)
	write(t, dir, "a.txt", rocket)
	r := readFiles(FileOptions{}, ParseOptions{}, dir)
	r.check(t, "a table beside a text", rocket, "index.csv: skipped")
	if r.skipped != 1 {
		t.Errorf("%d files are counted as skipped", r.skipped)
	}

	readFiles(FileOptions{}, fields("title,bod"), write(t, dir, "b.jsonl", fill(`{"title": "<A>", "body": "<B>"}`))).
		check(t, "a mistyped field", rocket, `--text-field "bod"`)
	readFiles(FileOptions{}, ParseOptions{}, write(t, dir, "d.json", fill(`{"text": "<A>", "posts": [{"text": "<B>"}]}`))).
		check(t, "a title beside records", rocket, `--text-field "posts.text"`)
	readFiles(FileOptions{}, ParseOptions{}, write(t, dir, "e.json", fill(`{"tags": [{"n": 1}], "found": {"posts": [{"text": "<A>"}]}}`))).
		check(t, "records beside another list", "!no_text; "+rocket)
	for _, table := range []string{"text\n\"<A>\n<B>\n<C>\"\n", "n,text\n1,\"<A>\n2,<B> <C>\"\n"} {
		readFiles(FileOptions{}, ParseOptions{}, write(t, dir, "f.csv", fill(table))).
			check(t, "lines that may be rows", strings.ReplaceAll(three, ";", ""), "f.csv:2: the lines within quotation marks")
	}
	page := `{"hits": [` + strings.Repeat(`{"text": "the"}, `, 9) + `{"text": "<A>"}]}` + "\n"
	readFiles(FileOptions{}, fields("hits.text"), write(t, dir, "c.jsonl", fill(page+page))).
		check(t, "pages of records", rocket+"; "+rocket, "joined into one document")
}
