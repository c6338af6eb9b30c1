package online

import (
	"encoding/base64"
	"fmt"
	"slices"

	"github.com/streamd/streamd/online/internal/corpus"
)

// Preprocessing is what was removed from the texts behind a model. Inference must remove the same.
type Preprocessing struct {
	// StopWords are those of [Engine.SetStopWords], in order. Whoever splits a text into words must drop them.
	StopWords []string `json:"stop_words,omitempty"`
	// Boilerplate is removed by the inferrer of [Model.NewInferrer].
	Boilerplate Boilerplate `json:"boilerplate,omitzero"`
}

// Boilerplate is the runs of words that many documents repeat, as hashes. The zero value has none.
type Boilerplate struct{ runs corpus.Boilerplate }

// MarshalText returns the runs in base64.
func (b Boilerplate) MarshalText() ([]byte, error) {
	return base64.StdEncoding.AppendEncode(nil, b.runs.Bytes()), nil
}

// UnmarshalText is the inverse of MarshalText.
func (b *Boilerplate) UnmarshalText(text []byte) error {
	data, err := base64.StdEncoding.AppendDecode(nil, text)
	if err == nil {
		b.runs, err = corpus.ParseBoilerplate(data)
	}
	if err != nil {
		return fmt.Errorf("the boilerplate is damaged: %w", err)
	}
	return nil
}

// SetStopWords says which stop words are dropped from the texts, beside any built-in ones, so
// that the models can carry them. Call it before making a driver or a folder.
//
// If the list is not the one that the engine was saved with, the words for which drops is true are
// removed from the prose documents that it has kept, and the next solve finds the topics without them.
func (e *Engine) SetStopWords(list []string, drops func(word []byte) bool) {
	list = slices.Compact(slices.Sorted(slices.Values(list)))
	if slices.Equal(list, e.stopWords.List) {
		return
	}
	e.stopWords.List = list
	if e.stream.DropWords(drops) {
		e.stopWords.NeedRebase = true
		e.registry.DropWords(func(word string) bool { return drops([]byte(word)) })
	}
}

// preprocessing returns what is removed from texts at present. There must be a basis.
func (e *Engine) preprocessing() Preprocessing {
	return Preprocessing{e.stopWords.List, Boilerplate{e.moments.Basis().Boilerplate()}}
}
