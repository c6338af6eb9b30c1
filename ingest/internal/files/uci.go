package files

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/streamd/streamd/ingest/internal/record"
)

// The UCI bag-of-words format has three lines that count the documents, words
// and entries, and then a line "document word count" for each entry.
const uciHeader = 3

// These limit a word list. They are far above any real vocabulary, and keep a
// wrong file that is named as the list from taking all the memory.
const (
	maxUCIWords     = 10_000_000
	maxUCIWordBytes = 1 << 10
)

// numbers reads a line of up to three whole numbers, and returns how many it has.
// The count is zero if the line holds anything else.
func numbers(line []byte) (values [3]int64, n int) {
	for field := range bytes.FieldsSeq(line) {
		value, err := strconv.ParseInt(string(field), 10, 64)
		if err != nil || n == len(values) {
			return values, 0
		}
		values[n] = value
		n++
	}
	return values, n
}

// looksLikeUCI reports whether the lines begin with a UCI header and an entry.
func looksLikeUCI(lines [][]byte) bool {
	for i, want := range []int{1, 1, 1, 3} {
		if i >= len(lines) {
			return false
		}
		if _, n := numbers(lines[i]); n != want {
			return false
		}
	}
	return true
}

// wordList returns the path of the word list of a UCI file, or "" if there is none.
func (s *Set) wordList(path string) string {
	if s.options.Words != "" {
		return filepath.Clean(s.options.Words)
	}
	dir, name := filepath.Split(path)
	if !strings.Contains(name, "docword") {
		return ""
	}
	name = strings.Replace(name, "docword", "vocab", 1)
	bare := strings.TrimSuffix(name, filepath.Ext(name))
	for _, candidate := range []string{name, bare, name + ".gz"} {
		if _, err := os.Stat(dir + candidate); err == nil {
			return filepath.Clean(dir + candidate)
		}
	}
	return ""
}

// readWords returns the lines of a word list, each as a JSON string.
func (s *Set) readWords(path string) (words [][]byte, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var decoder textDecoder
	defer decoder.close()
	if err := decoder.open(file, new(inflation), 0); err != nil {
		return nil, err
	}
	if err := decoder.decode(s.options.Encoding); err != nil {
		return nil, err
	}
	r := lineReader{text: decoder.text}
	err = r.eachLine(func(line []byte) error {
		if len(words) == maxUCIWords || len(line) > maxUCIWordBytes {
			return fmt.Errorf("line %d is too long, or there are over %d", r.line, maxUCIWords)
		}
		words = append(words, record.Quote(bytes.TrimSpace(line)))
		return nil
	})
	return words, err
}

// uciReader gathers each document's entries into a record of counts.
type uciReader struct {
	*reader
	words   [][]byte
	header  []int64
	entries int64

	// These describe the document that is being gathered.
	document  int64
	firstLine int64
	value     []byte
}

// readUCI reads a UCI bag of words, with its word list.
func readUCI(r *reader, h head, declared bool) (bool, error) {
	if !declared && !looksLikeUCI(h.lines) {
		return false, nil
	}
	return true, r.readUCIEntries()
}

func (r *reader) readUCIEntries() error {
	list := r.wordList(r.path)
	if list == "" && r.depth > 0 {
		return errors.New("this is a UCI bag of words, and its word list cannot be read from an archive: unpack the archive first")
	} else if list == "" {
		return errors.New("this is a UCI bag of words, and its word list is missing: put vocab.NAME.txt beside docword.NAME.txt, or set --uci-words")
	}
	words, err := r.readWords(list)
	if err != nil {
		return fmt.Errorf("the word list %s: %w", list, err)
	}
	u := &uciReader{reader: r, words: words}
	if err := r.eachLine(u.addLine); err != nil {
		return err
	}
	if len(u.header) < uciHeader || u.entries < u.header[2] {
		return fmt.Errorf("the file is cut short: it has %d entries, fewer than its header says", u.entries)
	}
	return u.endDocument()
}

// addLine takes one line of the header, or one entry.
func (u *uciReader) addLine(line []byte) error {
	values, n := numbers(line)
	if len(u.header) < uciHeader {
		u.header = append(u.header, values[0])
		if n != 1 {
			return errors.New("want three lines that count the documents, words and entries")
		}
		if len(u.header) == 2 && values[0] != int64(len(u.words)) {
			return fmt.Errorf("the header counts %d words, and the word list has %d", values[0], len(u.words))
		}
		return nil
	}
	document, word := values[0], values[1]
	switch {
	case n != 3:
		return fmt.Errorf("%.40q is not a document, a word and a count", line)
	case word < 1 || word > int64(len(u.words)):
		return fmt.Errorf("word %d is outside 1 to %d", word, len(u.words))
	case document < u.document:
		return fmt.Errorf("document %d comes after document %d: sort the entries by document", document, u.document)
	case document > u.document || u.entries == 0:
		if err := u.endDocument(); err != nil {
			return err
		}
		u.document, u.firstLine = document, u.line
		u.value = append(u.value[:0], `{"counts":{`...)
	}
	u.entries++
	if len(u.value) <= record.MaxBytes {
		u.value = append(u.value, u.words[word-1]...)
		u.value = append(u.value, ':')
		u.value = strconv.AppendInt(u.value, values[2], 10)
		u.value = append(u.value, ',')
	}
	return nil
}

// endDocument emits the document that has been gathered, if there is one.
func (u *uciReader) endDocument() error {
	if u.entries == 0 {
		return nil
	}
	u.value = append(bytes.TrimSuffix(u.value, []byte(",")), "}}"...)
	return u.emit(u.firstLine, record.Record{Value: u.value})
}

// numberedWords matches a line of the LDA-C and SVMlight formats.
var numberedWords = regexp.MustCompile(`^[-+]?\d+(\s+\d+:\d+(\.\d+)?(e[-+]?\d+)?)*$`)

// checkNotNumbered returns an error for a bag of words in another format, whose numbers would be read as text.
func checkNotNumbered(lines [][]byte) error {
	name := "LDA-C or SVMlight"
	if bytes.HasPrefix(bytes.ToLower(lines[0]), []byte("%%matrixmarket")) {
		name = "Matrix Market"
	} else if slices.ContainsFunc(lines[:max(1, len(lines)-1)], func(line []byte) bool { return !numberedWords.Match(line) }) || // The head may cut the last line.
		!slices.ContainsFunc(lines, func(line []byte) bool { return bytes.Contains(line, []byte(":")) }) {
		return nil
	}
	return fmt.Errorf(`this is a bag of words in the %s format, which has numbers in place of words: convert it to the UCI format with its word list, or to JSON Lines of {"counts": {"word": 2}}`, name)
}
