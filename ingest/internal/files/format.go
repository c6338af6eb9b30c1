package files

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"
)

// format describes one file format.
type format struct {
	// name is the value of Options.Format that selects the format. A binary format has none.
	name string
	// A file is declared to have the format if its name ends in one of the
	// extensions, or begins with the prefix. Both are in lower case.
	extensions []string
	prefix     string
	// detectOrder is the format's turn when a file's content must decide. Lower
	// numbers go first, so the stricter a format's test is, the lower its number.
	detectOrder int
	// keepPreamble is set if comments before JSON are read like any other line.
	keepPreamble bool
	// read emits the records of the open file, whose head has at least one line.
	// If declared is set, the options or the file's name chose this format, and
	// read must accept the file. Otherwise it may decline: it then returns false
	// and a nil error, and must have read nothing.
	read func(r *reader, h head, declared bool) (accepted bool, err error)

	// A binary format has these two in place of read, and is known by its content alone.
	// If matches accepts the start of a file, readBinary emits the file's records.
	matches    func(head []byte) bool
	readBinary func(r *reader) error
}

// formats is the table of all file formats, in the order in which they are
// shown to users. A new format needs a row here.
var formats []*format

// formatsInDetectOrder is the same table, in the order in which a file's content is tried.
var formatsInDetectOrder []*format

// The tables are set here because they refer to themselves: an archive holds files of any format.
func init() {
	formats = []*format{
		{name: "json", extensions: []string{".json", ".jsonl", ".ndjson"}, detectOrder: 2, read: readJSON},
		{name: "csv", extensions: []string{".csv", ".tsv", ".tab"}, detectOrder: 3, read: readCSV},
		{name: "text", keepPreamble: true, detectOrder: 4, read: readText},
		{name: "uci", prefix: "docword.", detectOrder: 1, read: readUCI},
		{matches: isParquet, readBinary: readParquet},
		{matches: isZip, readBinary: readZip}, // This reads Excel workbooks too.
		{matches: isTar, readBinary: readTar},
	}
	formatsInDetectOrder = slices.SortedFunc(slices.Values(formats), func(a, b *format) int {
		return cmp.Compare(a.detectOrder, b.detectOrder)
	})
}

// autoFormat is the value of Options.Format that leaves the choice to each file.
const autoFormat = "auto"

// Formats lists the values of Options.Format.
func Formats() []string {
	names := []string{autoFormat}
	for _, f := range formats {
		if f.read != nil {
			names = append(names, f.name)
		}
	}
	return names
}

// formatOfPath returns the name of the format that a file's name declares, or
// "" if it declares none. The extension of a compressor is ignored.
func formatOfPath(path string) string {
	name := strings.ToLower(filepath.Base(path))
	for _, extension := range []string{".gz", ".zst", ".zstd", ".bz2"} {
		name = strings.TrimSuffix(name, extension)
	}
	for _, f := range formats {
		if slices.Contains(f.extensions, filepath.Ext(name)) || f.prefix != "" && strings.HasPrefix(name, f.prefix) {
			return f.name
		}
	}
	return ""
}

// binaryFormat returns the binary format of a file that begins with head, or nil.
func binaryFormat(head []byte) *format {
	for _, f := range formats {
		if f.matches != nil && f.matches(head) {
			return f
		}
	}
	return nil
}

// readAs reads the open file in the format of the given name. If no format has
// that name, the first that accepts the file's content reads it.
func (r *reader) readAs(name string) error {
	at := slices.IndexFunc(formats, func(f *format) bool { return f.read != nil && f.name == name })
	declared := at >= 0
	h := r.peekHead(!declared || !formats[at].keepPreamble)
	if len(h.lines) == 0 {
		_, err := readText(r, h, true)
		return err
	}
	if err := checkNotNumbered(h.lines); err != nil && name != "text" {
		return err
	}
	candidates := formatsInDetectOrder
	if declared {
		candidates = formats[at : at+1]
	}
	for _, f := range candidates {
		if f.read == nil {
			continue
		}
		if accepted, err := f.read(r, h, declared); accepted {
			return err
		}
	}
	panic("files: no format accepted the file, though text accepts any")
}
