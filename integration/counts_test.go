package integration

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/streamd/streamd/internal/planted"
)

func TestEachCommandOnFilesEndsWithItsCounts(t *testing.T) {
	var lines, table strings.Builder
	table.WriteString("text,day\n")
	for i, text := range strings.Split(strings.TrimSpace(corpus(planted.Everyday(), 300)), "\n") {
		fmt.Fprintf(&lines, "{\"text\": %q}\n", text)
		fmt.Fprintf(&table, "%q,2024-03-%02d\n", text, 1+i/100)
	}
	lines.WriteString(`{"text": "the"}`)
	table.WriteString(",2024-03-03\nnot, quoted,2024-03-03\nrocket orbit moon,soon\n")
	path := writeFile(t, "posts.csv", table.String())
	folder := filepath.Dir(path)
	check(t, os.WriteFile(filepath.Join(folder, "index.csv"), []byte("file,year\na,2024\nb,2025\n"), 0o600))

	// PowerShell's > saves a model in UTF-16.
	model := writeFile(t, "model.json", must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(
		stdout(t, "fit", path, "--topics", "3", "--out", "-"))))

	type counts struct {
		Read, Used, Rejected int
		Skipped              int `json:"skipped_files"`
	}
	usual := map[string]int{"empty": 1, "bad_row": 1}
	for _, c := range []struct {
		args    []string
		want    counts
		reasons map[string]int
	}{
		{[]string{"fit", folder, "--topics", "3"}, counts{303, 301, 2, 1}, usual},
		{[]string{"infer", model, folder}, counts{303, 301, 2, 1}, usual},
		{[]string{"eval", model, path}, counts{303, 301, 2, 0}, usual},
		{[]string{"demo", path, "--topics", "3", "--exit", "--listen", "127.0.0.1:0"}, counts{303, 301, 2, 0}, usual},
		{[]string{"replay", path, "--topics", "3", "--time-field", "day"}, counts{303, 300, 3, 0}, map[string]int{"empty": 1, "bad_row": 1, "no_time": 1}},
		{[]string{"prepare", writeFile(t, "posts.jsonl", lines.String()), t.TempDir()}, counts{301, 300, 1, 0}, map[string]int{"too_short": 1}},
	} {
		p := launch(t, nil, c.args...)
		p.wait(0)
		log := strings.TrimSpace(p.log.String())
		last := log[strings.LastIndex(log, "\n")+1:]
		if decode[counts](t, last) != c.want || !maps.Equal(decode[struct{ Reasons map[string]int }](t, last).Reasons, c.reasons) {
			t.Errorf("%s ends with %s", c.args[0], last)
		}
	}
	contains(t, streamd(t, 0, "infer", model, folder, "--log-format", "console"), "1 rejected as bad_row, first "+path+":303",
		"records: 303 read, 301 used, 2 rejected (1 bad_row, 1 empty); files or sheets skipped: 1\n")
}
