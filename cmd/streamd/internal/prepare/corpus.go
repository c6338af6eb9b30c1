// Package prepare fixes the words and the held-out documents of a corpus, so that the models of
// different tools can be compared on it. Its choices are those of scikit-learn's CountVectorizer,
// and not those of streamd's own tokeniser. It must not know how models are fitted or scored.
package prepare

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// minTokens is the length of the shortest document that is kept. Each half of it has about three words.
	minTokens = 6
	// At most one document in heldOutEvery is held out.
	heldOutEvery = 5
	// A corpus is held in memory, so these bound it.
	maxTokens, maxDistinctWords, maxDocuments = 1 << 29, 1 << 24, 1 << 24
	// recordsPerTask is how many records a worker decodes at once. More cost less to hand out, and balance less evenly.
	recordsPerTask = 64
)

var errEmpty = errors.New("the input holds no documents")

// Options says how to prepare a corpus.
type Options struct {
	TextField, LabelField string
	StopWords             []string
	Vocabulary, HeldOut   int // the most words, and the most held-out documents
}

// Document is the words of a text in their order, as indices into a vocabulary.
type Document struct {
	Words []int32
	Label string // empty if it has none
}

// Corpus is a prepared corpus.
type Corpus struct {
	Vocabulary  []string // in alphabetical order
	Train, Test []Document
	Records     ingest.Counts // New sets this. A record is too short without minTokens words of the vocabulary.
}

// New reads JSON records, chooses the vocabulary, and holds out the first documents.
func New(ctx context.Context, source fit.Source, o Options) (*Corpus, error) {
	var all words.Table
	docs, err := readDocuments(ctx, source, o.decode, func(word string) (int32, error) {
		if all.Len() == maxDistinctWords {
			return 0, fmt.Errorf("the corpus is over the limit of %d distinct words", maxDistinctWords)
		}
		return all.Add([]byte(word)), nil
	})
	if err != nil {
		return nil, err
	}
	c, indices := new(Corpus), slices.Repeat([]int32{-1}, all.Len())
	for i, w := range chooseWords(&all, docs, o) {
		c.Vocabulary, indices[w.id] = append(c.Vocabulary, w.word), int32(i)
	}
	for i, d := range docs {
		for at, id := range d.Words {
			d.Words[at] = indices[id]
		}
		docs[i].Words = slices.DeleteFunc(d.Words, func(index int32) bool { return index < 0 })
	}
	records := len(docs)
	for _, d := range docs {
		var reason ingest.Reason
		if len(d.Words) < minTokens {
			reason = ingest.TooShort
		}
		c.Records.Count(reason)
	}
	docs = slices.DeleteFunc(docs, func(d Document) bool { return len(d.Words) < minTokens })
	held := min(o.HeldOut, len(docs)/heldOutEvery)
	if held == 0 {
		return nil, fmt.Errorf("%d of %d records have %d words of the vocabulary, and %d must; "+
			"a word has %d or more of the letters a to z, and is in at most half the records", len(docs), records, minTokens, heldOutEvery, minLetters)
	}
	c.Test, c.Train = docs[:held], docs[held:]
	return c, nil
}

// record is a document as a prepared folder holds it.
type record struct {
	Tokens []string `json:"tokens"`
	Label  string   `json:"label,omitempty"`
}

// decode splits the text of a JSON object into words. A label that is not a string is kept as its JSON.
func (o Options) decode(value []byte) (r record, err error) {
	var (
		fields map[string]jsontext.Value
		text   string
	)
	lenient := json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))
	if json.Unmarshal(value, &fields, lenient) != nil {
		return r, fmt.Errorf("want a JSON object of at most %d MiB", ingest.MaxRecordBytes>>20)
	}
	if json.Unmarshal(fields[o.TextField], &text, lenient) != nil {
		return r, fmt.Errorf("the record has no string in the field %q; name another with --text-field", o.TextField)
	}
	if label := fields[o.LabelField]; json.Unmarshal(label, &r.Label, lenient) != nil {
		r.Label = string(label)
	}
	r.Tokens = split(text)
	return r, nil
}

// readDocuments decodes the records of a source in parallel, and numbers their words. It stops at
// the first faulty record, because leaving one out would change which documents are compared.
func readDocuments(ctx context.Context, source fit.Source, decode func([]byte) (record, error), number func(word string) (int32, error)) (docs []Document, err error) {
	tokens := 0
	err = fit.Batches(ctx, source, func(b *ingest.Batch) error {
		records, errs := make([]record, len(b.Records)), make([]error, len(b.Records))
		par.Workers(0).For(len(records), recordsPerTask, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				records[i], errs[i] = decode(b.Records[i].Value)
			}
		})
		for i, r := range records {
			d, err := Document{make([]int32, len(r.Tokens)), r.Label}, errs[i]
			for at := 0; at < len(d.Words) && err == nil; at++ {
				d.Words[at], err = number(r.Tokens[at])
			}
			if err != nil {
				return fmt.Errorf("%s: %w", b.Records[i].Place(), err)
			}
			docs, tokens = append(docs, d), tokens+len(d.Words)
		}
		if tokens > maxTokens || len(docs) > maxDocuments {
			return fmt.Errorf("the corpus is over the limit of %d words or %d documents", maxTokens, maxDocuments)
		}
		return nil
	})
	if err == nil && len(docs) == 0 {
		err = errEmpty
	}
	return docs, err
}
