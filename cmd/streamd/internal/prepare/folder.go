package prepare

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/words"
)

// These are the files of a prepared folder.
const (
	TrainFile      = "train.jsonl"
	TestFile       = "test.jsonl"
	VocabularyFile = "vocabulary.txt"
)

// Save passes the name and the content of each file of the folder to create.
func (c *Corpus) Save(create func(name string, write func(io.Writer) error) error) error {
	if err := create(TrainFile, func(w io.Writer) error { return c.write(w, c.Train) }); err != nil {
		return err
	}
	if err := create(TestFile, func(w io.Writer) error { return c.write(w, c.Test) }); err != nil {
		return err
	}
	return create(VocabularyFile, func(w io.Writer) (err error) {
		for i := 0; i < len(c.Vocabulary) && err == nil; i++ {
			_, err = fmt.Fprintln(w, c.Vocabulary[i])
		}
		return err
	})
}

func (c *Corpus) write(w io.Writer, docs []Document) error {
	var r record
	encoder := jsontext.NewEncoder(w, jsontext.AllowInvalidUTF8(true))
	for _, d := range docs {
		r = record{r.Tokens[:0], d.Label}
		for _, index := range d.Words {
			r.Tokens = append(r.Tokens, c.Vocabulary[index])
		}
		if err := json.MarshalEncode(encoder, &r); err != nil {
			return err
		}
	}
	return nil
}

// IsFolder says whether a path has the files of a prepared folder.
func IsFolder(path string) bool {
	for _, name := range []string{TrainFile, TestFile, VocabularyFile} {
		if _, err := os.Stat(filepath.Join(path, name)); err != nil {
			return false
		}
	}
	return true
}

// Load reads a prepared folder.
func Load(ctx context.Context, folder string) (*Corpus, error) {
	if !IsFolder(folder) {
		return nil, fmt.Errorf("%s: want a folder from streamd prepare, with %s, %s and %s", folder, TrainFile, TestFile, VocabularyFile)
	}
	var (
		c     Corpus
		known words.Table
	)
	read := func(name, format string, decode func([]byte) (record, error), number func(string) (int32, error)) ([]Document, error) {
		files, err := ingest.OpenFiles([]string{filepath.Join(folder, name)}, ingest.FileOptions{Format: format}, ingest.ParseOptions{})
		if err != nil {
			return nil, err
		}
		docs, err := readDocuments(ctx, files, decode, number)
		if errors.Is(err, errEmpty) {
			err = fmt.Errorf("%s is empty", filepath.Join(folder, name))
		}
		return docs, err
	}
	decodeWord := func(line []byte) (record, error) { return record{Tokens: []string{string(line)}}, nil }
	_, err := read(VocabularyFile, "text", decodeWord, func(word string) (int32, error) {
		if int(known.Add([]byte(word))) < len(c.Vocabulary) {
			return 0, fmt.Errorf("%.40q occurs twice", word)
		}
		c.Vocabulary = append(c.Vocabulary, word)
		return 0, nil
	})
	if err != nil {
		return nil, err
	}
	index := func(word string) (int32, error) {
		if id, ok := known.FindString(word); ok {
			return id, nil
		}
		return 0, fmt.Errorf("%.40q is not in %s", word, VocabularyFile)
	}
	c.Train, err = read(TrainFile, "json", decodeTokens, index)
	if err == nil {
		c.Test, err = read(TestFile, "json", decodeTokens, index)
	}
	return &c, err
}

func decodeTokens(value []byte) (r record, err error) {
	if json.Unmarshal(value, &r) != nil || len(r.Tokens) == 0 {
		return r, errors.New(`want a JSON object with a list of "tokens"`)
	}
	return r, nil
}
