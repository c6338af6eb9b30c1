package ingest

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// Formats lists the values of FileOptions.Format.
func Formats() []string { return []string{"auto", "json", "csv", "text", "uci"} }

const sniffLines = 50

// bareName returns a file's name in lower case, without a compressor's ending.
func bareName(path string) string {
	name := strings.ToLower(filepath.Base(path))
	for _, ending := range []string{".gz", ".zst", ".zstd", ".bz2"} {
		name = strings.TrimSuffix(name, ending)
	}
	return name
}

func formatOfName(path string) string {
	switch name := bareName(path); filepath.Ext(name) {
	case ".json", ".jsonl", ".ndjson":
		return "json"
	case ".csv", ".tsv", ".tab":
		return "csv"
	default:
		if strings.HasPrefix(name, "docword.") {
			return "uci"
		}
	}
	return ""
}

// firstLines returns the first lines that are not blank, trimmed.
func firstLines(head []byte) (lines [][]byte) {
	for line := range bytes.Lines(head) {
		if line = bytes.TrimSpace(line); len(line) > 0 {
			if lines = append(lines, line); len(lines) == sniffLines {
				break
			}
		}
	}
	return lines
}

// preambleLength returns the length of the comments and code fence that stand before a file's JSON, if it is JSON.
func preambleLength(head []byte) (n int) {
	for raw := range bytes.Lines(head) {
		line := bytes.TrimSpace(raw)
		switch {
		case len(line) == 0, line[0] == '#', bytes.HasPrefix(line, []byte("//")), bytes.HasPrefix(line, codeFence):
			n += len(raw)
		case line[0] == '{' || line[0] == '[' && (len(line) == 1 || line[1] == '{'):
			return n
		default:
			return 0
		}
	}
	return 0
}

var codeFence = []byte("```")

func isObject(line []byte) bool { return line[0] == '{' && jsontext.Value(line).IsValid(lenient...) }

// readAs reads the open file. The format is empty if its name does not tell.
func (r *fileReader) readAs(format, path string) error {
	head, _ := r.text.Peek(headBytes) // an error comes again when the text is read
	if n := preambleLength(head); format != "text" && n > 0 {
		r.line, head = int64(bytes.Count(head[:n], []byte("\n"))), head[n:]
		_, _ = r.text.Discard(n) // what has been peeked at is there
	}
	lines := firstLines(head)
	if len(lines) == 0 || format == "text" {
		return r.readLines(true)
	}
	if format == "uci" || format == "" && looksLikeUCI(lines) {
		return r.readUCI(path)
	}
	if format != "csv" {
		if shape := r.jsonShape(head, lines); shape == jsonLines || shape == notJSON && format == "json" {
			return r.readLines(false)
		} else if shape != notJSON {
			return r.readJSONValues(shape)
		}
	}
	table, err := findTable(head, r.parse, format == "csv")
	if err != nil {
		r.line = table.headerLine
		return err
	}
	if table.text != nil {
		return r.readTable(table)
	}
	return r.readLines(true)
}

// readLine returns the next line without its end, or io.EOF. Of a line that is
// too large for a record it returns just enough to show that.
func (r *fileReader) readLine() ([]byte, error) {
	r.line++
	line, err := r.text.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		for r.long = append(r.long[:0], line...); errors.Is(err, bufio.ErrBufferFull); {
			if line, err = r.text.ReadSlice('\n'); len(r.long) <= MaxRecordBytes+1 {
				r.long = append(r.long, line...)
			}
		}
		line = r.long
	}
	if errors.Is(err, io.EOF) {
		if line = bytes.TrimRight(line, "\x1a\x00"); len(line) > 0 { // the end marks and padding of old tools
			err = nil
		}
	}
	return bytes.TrimSuffix(line, []byte("\n")), err
}

// eachLine calls use with every line that is not blank.
func (r *fileReader) eachLine(use func(line []byte) error) error {
	for {
		line, err := r.readLine()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && len(bytes.TrimSpace(line)) > 0 {
			err = use(line)
		}
		if err != nil {
			return err
		}
	}
}

func (r *fileReader) readLines(plain bool) error {
	return r.eachLine(func(line []byte) error { return r.emit(Record{Value: line, Offset: r.line, plain: plain}) })
}
