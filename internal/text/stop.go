package text

import (
	"embed"
	"maps"
	"math/bits"
	"strings"
	"sync"

	"github.com/streamd/streamd/internal/words"
)

// Each file lists a language's function words. One marked with ? is also a
// word of substance elsewhere, so it is dropped only from text in that language.
//
//go:embed stop/*.txt
var stopFiles embed.FS

const maxLanguages = 32

// languages is a set, with a bit for each file.
type languages uint32

type stopWord struct {
	in     languages
	always bool
}

var builtIn = sync.OnceValue(func() map[string]stopWord {
	t, list := newBare(), map[string]stopWord{}
	files, _ := stopFiles.ReadDir("stop") // embedded files cannot fail to read
	for language, file := range files {
		data, _ := stopFiles.ReadFile("stop/" + file.Name())
		for entry := range strings.FieldsSeq(string(data)) {
			word, doubtful := strings.CutPrefix(entry, "?")
			t.fold([]byte(word))
			stop := list[string(t.folded)]
			list[string(t.folded)] = stopWord{stop.in | 1<<language, stop.always || !doubtful}
		}
	}
	return list
})

// stopTable looks stop words up.
type stopTable struct {
	ids     words.Table
	entries []stopWord
}

func newStopTable(list map[string]stopWord) *stopTable {
	t := new(stopTable)
	for word, entry := range list {
		t.ids.Add([]byte(word))
		t.entries = append(t.entries, entry)
	}
	return t
}

func (t *stopTable) find(word []byte) stopWord {
	if id, ok := t.ids.Find(word); ok {
		return t.entries[id]
	}
	return stopWord{}
}

// stopList adds a user's entries to the built-in list, as the words that they split into.
func stopList(extra []string) map[string]stopWord {
	if len(extra) == 0 {
		return builtIn()
	}
	t, list := newBare(), maps.Clone(builtIn())
	for _, entry := range extra {
		t.scan([]byte(entry))
		start := int32(0)
		for _, tok := range t.tokens {
			word := string(t.words[start:tok.end])
			list[word], start = stopWord{list[word].in, true}, tok.end
		}
		t.fold([]byte(entry)) // a lone Chinese character splits into nothing
		list[string(t.folded)] = stopWord{list[string(t.folded)].in, true}
	}
	return list
}

func (t *Tokeniser) vote(in languages) {
	for ; in != 0; in &= in - 1 {
		t.votes[bits.TrailingZeros32(uint32(in))]++
	}
}

// spoken returns the languages whose sure function words were commonest in the text, if it had any.
func (t *Tokeniser) spoken() (in languages) {
	most := 1
	for language, votes := range t.votes {
		if votes > most {
			most, in = votes, 0
		}
		if votes == most {
			in |= 1 << language
		}
	}
	return in
}
