package ingest

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// fixture returns a file that another program wrote. testdata/make.py has their content.
func fixture(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

var tableFixtures = []string{
	"arrow-none.parquet", "arrow-snappy.parquet", "arrow-gzip.parquet", "arrow-zstd.parquet", "arrow-brotli.parquet",
	"arrow-lz4.parquet", "arrow-v2.parquet", "arrow-int96.parquet", "duckdb.parquet", "xlsxwriter.xlsx", "openpyxl.xlsx",
}

// zipped returns a zip archive of the given members.
func zipped(method uint16, members map[string]string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(members)) {
		member, _ := w.CreateHeader(&zip.FileHeader{Name: name, Method: method})
		_, _ = io.WriteString(member, members[name])
	}
	_ = w.Close()
	return b.String()
}

func tarred(name, content string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	_ = w.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))})
	_, _ = io.WriteString(w, content)
	_ = w.Close()
	return b.String()
}

// workbook returns the parts of a workbook with one sheet.
func workbook(rows, sharedStrings, styles string) map[string]string {
	const schemas = "http://schemas.openxmlformats.org/"
	relation := func(kind, target string) string {
		return `<Relationships xmlns="` + schemas + `package/2006/relationships"><Relationship Id="r" Type="` + schemas + `officeDocument/2006/relationships/` + kind + `" Target="` + target + `"/></Relationships>`
	}
	const space = ` xmlns="` + schemas + `spreadsheetml/2006/main"`
	return map[string]string{
		"[Content_Types].xml":        `<Types xmlns="` + schemas + `package/2006/content-types"/>`,
		"_rels/.rels":                relation("officeDocument", "xl/workbook.xml"),
		"xl/_rels/workbook.xml.rels": relation("worksheet", "worksheets/sheet1.xml"),
		"xl/workbook.xml":            `<workbook` + space + ` xmlns:r="` + schemas + `officeDocument/2006/relationships"><sheets><sheet name="A" sheetId="1" r:id="r"/></sheets></workbook>`,
		"xl/worksheets/sheet1.xml":   `<worksheet><sheetData><row><c t="str"><v>text</v></c><c t="str"><v>id</v></c></row>` + rows + `</sheetData></worksheet>`,
		"xl/sharedStrings.xml":       `<sst` + space + `>` + sharedStrings + `</sst>`,
		"xl/styles.xml":              `<styleSheet` + space + `>` + styles + `</styleSheet>`,
	}
}

// withSheets adds sheets to a workbook that all share its first sheet's part, and relationships that nothing uses.
func withSheets(parts map[string]string, sheets, relationships int) map[string]string {
	var list strings.Builder
	for i := range sheets {
		fmt.Fprintf(&list, `<sheet name="S%d" sheetId="%d" r:id="r"/>`, i, i+2)
	}
	const book, links = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
	parts[book] = strings.Replace(parts[book], "</sheets>", list.String()+"</sheets>", 1)
	parts[links] = strings.Replace(parts[links], "</Relationships>", strings.Repeat(`<Relationship Id="x"/>`, relationships)+"</Relationships>", 1)
	return parts
}

func TestTablesThatOtherProgramsWrote(t *testing.T) {
	const want = "rocket orbit moon #101 @2024-03-04 14:30:00; café crème sugar #102 @2024-03-05 14:30:00; " +
		"!empty #103 @2024-03-06 14:30:00; goal match keeper #9007199254740 @2024-03-07 14:30:00"
	for _, name := range tableFixtures {
		var warnings []string
		if name == "openpyxl.xlsx" {
			warnings = []string{"#Notes: skipped: no column", "#Old: skipped: the sheet is hidden"}
		}
		content, path := fixture(t, name), filepath.Join("testdata", name)
		readFiles(FileOptions{}, fields("TEXT/id/at"), path).check(t, name, want, warnings...)
		readFiles(FileOptions{Stdin: strings.NewReader(gzipped(content))}, fields("/id/at"), "-").check(t, name+" from a pipe", want, warnings...)
		readFiles(FileOptions{}, fields("text/key"), path).checkError(t, name, `--id-field "key": no such column`)
		if r := readFiles(FileOptions{}, fields("body"), path); r.err == nil || !strings.Contains(fmt.Sprint(r.err, r.warnings), `"id" "text" "at"]`) {
			t.Errorf("%s: its columns are not listed in %v or %q", name, r.err, r.warnings)
		}
	}
	if places := readFiles(FileOptions{}, ParseOptions{}, "testdata/openpyxl.xlsx").places; places[0] != "testdata/openpyxl.xlsx#Tickets:4" {
		t.Errorf("the rows are at %q", places)
	}
}

func TestTimesWithoutAZoneAreInTheGivenOne(t *testing.T) {
	o := fields("//at")
	o.TimeZone, o.TimeFormat = "Asia/Tokyo", "%d.%m.%Y" // A layout has no bearing on a typed time.
	for _, name := range []string{"duckdb.parquet", "xlsxwriter.xlsx"} {
		if r := readFiles(FileOptions{}, o, filepath.Join("testdata", name)); r.err != nil || r.documents[0] != rocket+" @2024-03-04 05:30:00" {
			t.Errorf("%s: %q, %v", name, r.documents, r.err)
		}
	}
}

func TestTypesOfParquet(t *testing.T) {
	for spec, want := range map[string][2]string{
		"post.title,post.body/price/zoned": {rocket + " #1.50 @2024-03-04 05:30:00", "!empty #-2.25 @2024-03-05 05:30:00"},
		"lines,post.body/score/day":        {"orbit moon rocket orbit #1 @2024-03-04 00:00:00", "!empty @2024-03-05 00:00:00"},
		"":                                 {"The a b C", "!too_short"},
	} {
		if r := readFiles(FileOptions{}, fields(spec), "testdata/arrow-types.parquet"); r.err != nil || len(r.documents) != 4 || [2]string(r.documents) != want {
			t.Errorf("%s: %q, %v", spec, r.documents, r.err)
		}
	}
}

func TestAWorkbooksLongIDsKeepTheirDigits(t *testing.T) {
	const id = "123456789012345"
	for _, style := range []string{"", ` s="1"`} {
		parts := workbook(`<row><c t="s"><v>0</v></c><c`+style+`><v>`+id+`</v></c></row>`, "<si><t>rocket_x000D_orbit moon</t></si>", `<cellXfs><xf numFmtId="0"/><xf numFmtId="3"/></cellXfs>`)
		readFiles(FileOptions{Stdin: strings.NewReader(zipped(zip.Store, parts))}, fields("/id"), "-").check(t, style, rocket+" #"+id)
	}
}

var archiveFixtures = []string{"gnu.tar.gz", "pax.tar.bz2", "infozip.zip", "infozip-piped.zip"}

func TestArchivesThatOtherProgramsWrote(t *testing.T) {
	const want = three + "; rocket orbit moon; café crème sugar; !empty; goal match keeper"
	for _, name := range archiveFixtures {
		r := readFiles(FileOptions{}, ParseOptions{}, filepath.Join("testdata", name))
		r.check(t, name, want, name+"/posts/index.csv: skipped")
		if !slices.Contains(r.places, "testdata/"+name+"/posts/b-é.jsonl:1") {
			t.Errorf("the records are at %q", r.places)
		}
		nested := strings.NewReader(tarred("../"+name, fixture(t, name)))
		readFiles(FileOptions{Stdin: nested}, ParseOptions{}, "-").check(t, name+" in a tar", want, "skipped")
	}
	readFiles(FileOptions{}, ParseOptions{}, "testdata/encrypted.zip").checkError(t, "encrypted", "it is encrypted")
}

func TestAFileThatIsCutShortIsAnError(t *testing.T) {
	files := map[string]string{"tar": tarred("a.jsonl", strings.Repeat(rocket+"\n", 40))[:2048]}
	for _, name := range []string{"duckdb.parquet", "xlsxwriter.xlsx", "gnu.tar.gz", "infozip.zip"} {
		files[name] = fixture(t, name)
	}
	for name, content := range files {
		for end := len(content) - 1; end > 300; end -= len(content) / 16 {
			readFiles(FileOptions{Stdin: strings.NewReader(content[:end])}, ParseOptions{}, "-").checkError(t, fmt.Sprintf("%d bytes of %s", end, name), "cut short")
		}
	}
	broken := zipped(zip.Store, workbook(`<row><c t="str"><v>rocket & moon</v></c></row>`, "", ""))
	readFiles(FileOptions{Stdin: strings.NewReader(broken)}, ParseOptions{}, "-").checkError(t, "broken XML", `"xl/worksheets/sheet1.xml" cannot be read`)
}

func TestADamagedByteCostsNoRowInSilence(t *testing.T) {
	const damages, magicBytes = 50, 5
	rng := rand.New(rand.NewPCG(3, 3))
	for _, name := range []string{"arrow-none.parquet", "arrow-v2.parquet", "duckdb.parquet", "xlsxwriter.xlsx", "infozip.zip", "gnu.tar.gz"} {
		path := filepath.Join("testdata", name)
		whole := readFiles(FileOptions{}, ParseOptions{}, path)
		for range damages {
			content := []byte(fixture(t, name))
			at := magicBytes + rng.IntN(len(content)-magicBytes)
			content[at] ^= byte(1 + rng.IntN(255))
			r := readFiles(FileOptions{Stdin: bytes.NewReader(content)}, ParseOptions{}, "-")
			if r.err == nil && len(r.documents) < len(whole.documents) && r.skipped == whole.skipped && !slices.Contains(r.documents, "!binary") {
				t.Errorf("%s with %#x at %d gives only %q", name, content[at], at, r.documents)
			}
		}
	}
}

func TestBombsAreRefused(t *testing.T) {
	dir := t.TempDir()
	const bomb = "decompression bomb"
	var (
		zeros  = string(make([]byte, 48<<20))
		long   = "<si><t>" + strings.Repeat("x", 1<<20) + "</t></si>"
		cell   = `<c t="s"><v>0</v></c>`
		nested = rocket
	)
	for range 4 {
		nested = zipped(zip.Deflate, map[string]string{"a": nested})
	}
	for name, c := range map[string][2]string{
		"a.zip":     {zipped(zip.Deflate, map[string]string{"a.txt": zeros}), bomb},
		"b.tar.gz":  {gzipped(tarred(".hidden", zeros)), bomb},
		"c.tar.gz":  {fixture(t, "sparse.tar.gz"), bomb},
		"d.parquet": {fixture(t, "bomb.parquet"), bomb},
		"e.zip":     {nested, "nested over 3 deep"},
		"f.xlsx":    {zipped(zip.Deflate, workbook("<row>"+strings.Repeat(cell, 2000)+"</row>", long, "")), bomb},
		"g.xlsx":    {zipped(zip.Deflate, workbook(strings.Repeat("<row><c/>"+cell+"</row>", 2000), long, "")), bomb},
		"h.xlsx":    {zipped(zip.Deflate, workbook(strings.Repeat("<row>", 200), "", "")), "nested deeper"},
		"i.xlsx":    {zipped(zip.Deflate, withSheets(workbook("", "", ""), 5000, 0)), "limit of 4096 sheets"},
		"j.xlsx":    {zipped(zip.Deflate, withSheets(workbook(strings.Repeat(" ", 1<<20), "", ""), 100, 0)), bomb},
		"k.xlsx":    {zipped(zip.Deflate, withSheets(workbook("", "", ""), 4000, 20_000)), "too many links"},
	} {
		readFiles(FileOptions{}, ParseOptions{}, write(t, dir, name, c[0])).checkError(t, name, c[1])
	}
}

// By default, excelize unpacks a part of over 16 MiB to a temporary file.
func TestALargeSheetIsNotUnpacked(t *testing.T) {
	const cell = `<c t="s"><v>0</v></c>`
	dir, temporary := t.TempDir(), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	path := write(t, dir, "large.xlsx", zipped(zip.Deflate, workbook(strings.Repeat("<row>"+cell+"</row>", 9000)+strings.Repeat(" ", 17<<20), "<si><t>"+rocket+"</t></si>", "")))
	rows, err := readAll([]string{path}, FileOptions{}, func(r *Record) string {
		if r.Offset > 2 {
			return ""
		}
		if entries, _ := os.ReadDir(temporary); len(entries) > 0 {
			t.Errorf("%s was unpacked", entries[0].Name())
		}
		return ""
	})
	if err != nil || len(rows) != 9000 {
		t.Errorf("%d rows, %v", len(rows), err)
	}
}

// FuzzBinaryFile reads its input as a file, and as a part of a workbook, whose checksums would stop any change.
func FuzzBinaryFile(f *testing.F) {
	for _, name := range slices.Concat(tableFixtures[:9], archiveFixtures[2:], []string{"arrow-types.parquet"}) {
		f.Add(fixture(f, name), uint8(0))
	}
	f.Add(tarred("a.csv", "id,text\n1,"+rocket), uint8(0))
	parts := workbook(`<row r="3"><c r="A3" t="s"><v>0</v></c><c s="1"><v>45355.5</v></c><c t="inlineStr"><is><t>x</t></is></c></row>`,
		"<si><r><t>"+rocket+"</t></r></si>", `<numFmts><numFmt numFmtId="164" formatCode="d/m"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs>`)
	names := slices.Sorted(maps.Keys(parts))
	for i, name := range names {
		f.Add(parts[name], uint8(2*i+1))
	}
	f.Fuzz(func(t *testing.T, content string, kind uint8) {
		if kind%2 == 1 {
			changed := maps.Clone(parts)
			changed[names[int(kind/2)%len(names)]] = content
			content = zipped(zip.Store, changed)
		}
		for _, spec := range []string{"/id/id", "lines,post.body/price/zoned"} {
			if r := readFiles(FileOptions{Stdin: strings.NewReader(content)}, fields(spec), "-"); r.err != nil && !strings.HasPrefix(r.err.Error(), "standard input") {
				t.Errorf("the error has no place: %v", r.err)
			}
		}
	})
}
