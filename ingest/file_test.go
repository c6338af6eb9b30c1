package ingest

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/csv"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// readAll returns the result of see for each record.
func readAll(paths []string, o FileOptions, see func(*Record) string) (seen []string, err error) {
	files, err := OpenFiles(paths, o, ParseOptions{})
	if err != nil {
		return nil, err
	}
	batches := make(chan *Batch)
	go func() {
		err = files.Run(context.Background(), batches)
		close(batches)
	}()
	for b := range batches {
		for i := range b.Records {
			seen = append(seen, see(&b.Records[i]))
		}
		b.Release()
	}
	return seen, err
}

func outcomes(o FileOptions, paths ...string) (string, error) {
	p := NewParser(ParseOptions{})
	seen, err := readAll(paths, o, func(r *Record) string { return outcome(p, r) })
	return strings.Join(seen, "; "), err
}

func write(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func encoded(e encoding.Encoding) func(string) string {
	return func(s string) string {
		out, _ := e.NewEncoder().String(s)
		return out
	}
}

func gzipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(s))
	_ = w.Close()
	return b.String()
}

const three = "rocket orbit moon; café crème sugar; goal match keeper"

var samples = map[string]string{
	"lines.jsonl":   "{\"text\": \"rocket orbit moon\"}\n\n{\"TEXT\": \"café crème, sugar\"}\ngoal match keeper",
	"array.json":    "[\n {\"text\": \"rocket orbit moon\"},\n {\"text\":\n  \"café crème sugar\"},\n \"goal match keeper\"\n]\n",
	"compact.json":  `[{"text":"rocket orbit moon"},{"text":"café crème sugar"},{"text":"goal match keeper"}]`,
	"pretty.json":   "{\n \"text\": \"rocket orbit moon\"\n}\n{\n \"text\": \"café crème sugar\"\n}\n{\"text\": \"goal match keeper\"}\n",
	"wrapped.json":  `{"count": 3, "data": [{"text":"rocket orbit moon"},{"text":"café crème sugar"},{"text":"goal match keeper"}], "next": null}`,
	"fenced.json":   "// an export\n```json\n[\n{\"text\":\"rocket orbit moon\"},\n{\"text\":\"café crème sugar\"},\n{\"text\":\"goal match keeper\"}\n]\n```\n",
	"comma.csv":     "id,text,tag\n1,rocket orbit moon,red\n,,\n2,\"café,\n\"\"crème\"\" sugar\",blue\n3,goal 5\" match keeper,green\n",
	"semicolon.csv": "Export of all posts, January\n\nId;Text;Score\n1;rocket, orbit, moon;1,5\n2;café crème sugar;2,5\n3;\"goal; match keeper\";3\n",
	"tabs.tsv":      "text\tid\n\"rocket\" orbit moon\tred\ncafé crème sugar\tblue\ngoal match, keeper\tgreen\n",
	"text.txt":      "{rocket} orbit moon\n  \ncafé, crème, sugar\n[goal] match keeper\n",
}

func TestEveryFormGivesTheSameDocuments(t *testing.T) {
	compressor, _ := zstd.NewWriter(nil)
	forms := map[string]func(string) string{
		"clean": strings.Clone, "gzip": gzipped, "zstd": func(s string) string { return string(compressor.EncodeAll([]byte(s), nil)) },
		"crlf": strings.NewReplacer("\n", "\r\n").Replace, "cr": strings.NewReplacer("\n", "\r").Replace,
		"bom": encoded(unicode.UTF8BOM), "1252": encoded(charmap.Windows1252),
		"utf-16le": encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), "utf-16be": encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"bare utf-16": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
	}
	for name, content := range samples {
		for form, save := range forms {
			warned := false
			// Standard input has no name to go by, and comes a byte at a time.
			o := FileOptions{Stdin: iotest.OneByteReader(strings.NewReader(save(content))), Warn: func(string) { warned = true }}
			got, err := outcomes(o, write(t, t.TempDir(), name, save(content)), "-")
			if err != nil || got != three+"; "+three || warned != (form == "1252") {
				t.Errorf("%s as %s: %q, warned %v, %v", name, form, got, warned, err)
			}
		}
	}
}

func TestFoldersAndBagsOfWords(t *testing.T) {
	dir := t.TempDir()
	for name, content := range map[string]string{
		"a/one.txt": "rocket\norbit\nmoon", "a/two": "{café} crème sugar", "b.jsonl": `{"text": "goal match keeper"}`,
		"c.png": "\x89PNG\r\n\x1a\n\x00\x00", ".git/x": "hidden words here",
		"docword.x.txt.gz": gzipped("2\n3\n3\n1 1 2\n1 3 1\n2 2 4\n"), "vocab.x.txt": "the\n\"b\"\nc\n",
	} {
		write(t, dir, name, content)
	}
	if got, err := outcomes(FileOptions{}, dir); err != nil || got != three+`; !binary; the×2 c; "b"×4` {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestOneBadRecordCostsOnlyItself(t *testing.T) {
	dir := t.TempDir()
	got, err := outcomes(FileOptions{},
		write(t, dir, "a.jsonl", "{\"text\": \"rocket\n"+strings.Repeat("x", MaxRecordBytes+1<<20)+"\n{\"text\": \"rocket orbit moon\"}\n"),
		write(t, dir, "b.csv", "text,id\nrocket, orbit, moon,1\nrocket orbit moon,2,\n"),
		write(t, dir, "c.csv", "id,text\n1,rocket, orbit, moon\n2\n"))
	if want := "!bad_json; !too_large; " + rocket + "; !bad_row; " + rocket + "; " + rocket + "; !bad_row"; err != nil || got != want {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestErrorsGiveFileLineAndCause(t *testing.T) {
	long := gzipped(strings.Repeat("rocket orbit moon\n", 100))
	for name, c := range map[string][2]string{
		"a.json":        {"[\n{\"text\": \"a\"},\n{\"text\": oops}\n]", "a.json:3: the JSON is broken"},
		"b.json":        {"[\n{\"text\": \"a\"},\n", "the JSON is broken: unexpected EOF"},
		"c.csv":         {"id,text\n1,fine\n2,\"never closed\n3,more\n", "c.csv:3: a quotation mark opens"},
		"d.csv":         {"id,body\n1,a\n2,b\n", `d.csv:1: no column is named "text"; the columns are ["id" "body"]`},
		"e.txt.gz":      {long[:len(long)-5], "cut short"},
		"f.xlsx":        {"PK\x03\x04 sheet", "f.xlsx: the zip archive or workbook is damaged"},
		"g.txt":         {encoded(charmap.Windows1251)(strings.Repeat("москва столица россии\n", 5)), "--encoding"},
		"docword.h.txt": {"1\n2\n1\n1 3 1\n", "docword.h.txt:4: word 3 is outside 1 to 2"},
		"docword.i.txt": {"1\n2\n1\n1 1 1\n", "word list is missing"},
		"j.json":        {`["` + strings.Repeat("x", 2*MaxRecordBytes), "larger than 16 MiB"},
	} {
		dir := t.TempDir()
		write(t, dir, "vocab.h.txt", "a\nb\n")
		if _, err := outcomes(FileOptions{}, write(t, dir, name, c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s: got %v, want %q", name, err, c[1])
		}
	}
	russian := strings.NewReader(encoded(charmap.Windows1251)("москва столица россии"))
	if got, err := outcomes(FileOptions{Stdin: russian, Encoding: "windows-1251"}, "-"); err != nil || got != "москва столица россии" {
		t.Errorf("with --encoding: %q, %v", got, err)
	}
}

func valueOf(r *Record) string { return string(r.Value) }

// Every cell that encoding/csv writes is read back unchanged.
func TestCellsSurviveCSV(t *testing.T) {
	rng, letters := rand.New(rand.NewPCG(2, 2)), []rune("ab \"\",;\t\né\\")
	cell := func() (s string) {
		for range rng.IntN(8) {
			s += string(letters[rng.IntN(len(letters))])
		}
		return s
	}
	for range 300 {
		var (
			b    bytes.Buffer
			want []string
		)
		w, table := csv.NewWriter(&b), [][]string{{"id", "text", "tag"}}
		w.Comma = rune(",;\t"[rng.IntN(3)])
		for range 5 {
			want = append(want, cell()+"z"+cell()+"z")
			table = append(table, []string{cell(), want[len(want)-1], cell()})
		}
		if err := w.WriteAll(table); err != nil {
			t.Fatal(err)
		}
		content := b.String()
		if got, err := readAll([]string{"-"}, FileOptions{Stdin: &b, Format: "csv"}, valueOf); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%q\n got %q\nwant %q (%v)", content, got, want, err)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, content := range samples {
		f.Add([]byte(content), uint8(0))
		f.Add([]byte(content), uint8(2))
	}
	for i, c := range layouts {
		f.Add([]byte(fill(c.content)), uint8(i*len(Formats())))
	}
	// The second argument chooses both the format and the fields.
	f.Fuzz(func(t *testing.T, content []byte, choice uint8) {
		read := func(o FileOptions) ([]string, error) {
			o.Format = Formats()[int(choice)%len(Formats())]
			r := readFiles(o, fields(layouts[int(choice)/len(Formats())%len(layouts)].fields), "-")
			return r.documents, r.err
		}
		whole, err := read(FileOptions{Stdin: bytes.NewReader(content)})
		trickled, trickleErr := read(FileOptions{Stdin: iotest.OneByteReader(bytes.NewReader(content))})
		if !slices.Equal(whole, trickled) || (err == nil) != (trickleErr == nil) || err != nil && !strings.HasPrefix(err.Error(), "standard input") {
			t.Errorf("%q gives %q (%v), but a byte at a time %q (%v)", content, whole, err, trickled, trickleErr)
		}
	})
}
