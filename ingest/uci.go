package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// The UCI bag-of-words format has three lines that count the documents, words
// and entries, and then a line "document word count" for each entry.
const (
	uciHeader   = 3
	maxUCIWords = 10_000_000
)

// numbers reads a line of up to three whole numbers, and returns how many it has, or zero.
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

// wordList returns the path of the words of a UCI file, or "" if there is none.
func (f *Files) wordList(path string) string {
	if f.options.Words != "" {
		return filepath.Clean(f.options.Words)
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
func (f *Files) readWords(path string) (words [][]byte, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r := &fileReader{Files: f}
	defer r.close()
	if err := r.open(file, f.options.Encoding); err != nil {
		return nil, err
	}
	err = r.eachLine(func(line []byte) error {
		if len(words) == maxUCIWords || len(line) > 1<<10 {
			return fmt.Errorf("line %d is too long, or there are over %d", r.line, maxUCIWords)
		}
		words = append(words, quote(nil, bytes.TrimSpace(line)))
		return nil
	})
	return words, err
}

// uciReader gathers each document's entries into a record of counts.
type uciReader struct {
	*fileReader
	words    [][]byte
	header   []int64
	entries  int64
	document int64
	record   Record
}

func (r *fileReader) readUCI(path string) error {
	list := r.wordList(path)
	if list == "" {
		return errors.New("this is a UCI bag of words, and its word list is missing: put vocab.NAME.txt beside docword.NAME.txt, or set --uci-words")
	}
	words, err := r.readWords(list)
	if err != nil {
		return fmt.Errorf("the word list %s: %w", list, err)
	}
	u := &uciReader{fileReader: r, words: words}
	if err := r.eachLine(u.take); err != nil {
		return err
	}
	if len(u.header) < uciHeader || u.entries < u.header[2] {
		return fmt.Errorf("the file is cut short: it has %d entries, fewer than its header says", u.entries)
	}
	return u.endDocument()
}

func (u *uciReader) take(line []byte) error {
	values, n := numbers(line)
	if len(u.header) < uciHeader {
		if u.header = append(u.header, values[0]); n != 1 {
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
		u.document, u.record = document, Record{Offset: u.line, Value: append(u.record.Value[:0], `{"counts":{`...)}
	}
	if u.entries++; len(u.record.Value) <= MaxRecordBytes {
		u.record.Value = append(strconv.AppendInt(append(append(u.record.Value, u.words[word-1]...), ':'), values[2], 10), ',')
	}
	return nil
}

func (u *uciReader) endDocument() error {
	if u.entries == 0 {
		return nil
	}
	u.record.Value = append(bytes.TrimSuffix(u.record.Value, []byte(",")), "}}"...)
	return u.emit(u.record)
}
