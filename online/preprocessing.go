package online

import (
	"encoding/base64"
	"fmt"
	"slices"

	"github.com/streamd/streamd/online/internal/codec"
	"github.com/streamd/streamd/online/internal/corpus"
)

// wordRules is the version of the rules by which package ingest splits text.
const wordRules = 2

// Preprocessing is what was removed from the texts behind a model. Inference must remove the same.
type Preprocessing struct {
	// StopWords are those of [Engine.SetStopWords], in order. Whoever splits a text into words must drop them.
	StopWords []string `json:"stop_words,omitempty"`
	// Boilerplate is removed by the inferrer of [Model.NewInferrer].
	Boilerplate Boilerplate `json:"boilerplate,omitzero"`
	// KeepWords are those of [Engine.SetKeepWords], in order. Whoever splits a text into words must keep them.
	KeepWords []string `json:"keep_words,omitempty"`
	// WordRules is the version of the rules that split the texts, or zero for the first release and for other
	// tools. Under such a model, an unknown word of prose counts as the words that the first release made of it.
	WordRules int `json:"word_rules,omitempty"`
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

// SetKeepWords says which words are kept in the texts against the rules, so that the models can carry them.
// Call it before making a driver or a folder.
func (e *Engine) SetKeepWords(list []string) {
	e.stopWords.Kept = slices.Compact(slices.Sorted(slices.Values(list)))
}

// upgradeWords respells what the first release has split. The new documents show how, so it
// is done again each time that their number has doubled, until they could fill the sample.
func (e *Engine) upgradeWords() {
	u := &e.upgrade
	added := e.Documents() - u.Former
	if u.Former == 0 || added < u.Next {
		return
	}
	if e.registry.Respell(e.stream.Upgrade(u.Former)) && e.moments.Basis() != nil {
		e.stopWords.NeedRebase = true
	}
	u.Next = 2*added + 1
	if added >= uint64(e.options.Sample) {
		*u = codec.Upgrade{}
	}
}

// preprocessing returns what is removed from texts at present. There must be a basis.
func (e *Engine) preprocessing() Preprocessing {
	return Preprocessing{e.stopWords.List, Boilerplate{e.moments.Basis().Boilerplate()}, e.stopWords.Kept, wordRules}
}
