package text

import (
	"embed"
	"maps"
	"math/bits"
	"slices"
	"strings"
	"sync"

	"github.com/streamd/streamd/internal/base/words"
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
	t, list := newWith(nil), map[string]stopWord{}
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
	entries []stopEntry // by number plus one, so that the first is for every other word
	ballots []languages // the distinct sets of the words that are always dropped, after an empty one
}

type stopEntry struct {
	doubt  languages // in which a word that is not always dropped is a function word
	ballot uint16    // zero unless it is always dropped
}

func newStopTable(list map[string]stopWord) *stopTable {
	t := &stopTable{entries: []stopEntry{{}}, ballots: []languages{0}}
	for word, stop := range list {
		entry := stopEntry{doubt: stop.in}
		if stop.always {
			if !slices.Contains(t.ballots[1:], stop.in) {
				t.ballots = append(t.ballots, stop.in)
			}
			entry = stopEntry{ballot: uint16(1 + slices.Index(t.ballots[1:], stop.in))}
		}
		t.ids.Add([]byte(word))
		t.entries = append(t.entries, entry)
	}
	t.ids.Loosen()
	return t
}

func (t *stopTable) always(word []byte) bool { return t.entries[t.ids.Number(word)+1].ballot != 0 }

// stopList adds a user's entries to the built-in list, as the words that they split into.
func stopList(extra []string) map[string]stopWord {
	if len(extra) == 0 {
		return builtIn()
	}
	t, list := newWith(nil), maps.Clone(builtIn())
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

// spoken returns the languages whose sure function words were commonest in the text, if it had any.
func (t *Tokeniser) spoken() (in languages) {
	var tally [maxLanguages]int32
	for ballot, votes := range t.votes {
		for set := t.stop.ballots[ballot]; votes > 0 && set != 0; set &= set - 1 {
			tally[bits.TrailingZeros32(uint32(set))] += votes
		}
	}
	most := int32(1)
	for language, votes := range tally {
		if votes > most {
			most, in = votes, 0
		}
		if votes == most {
			in |= 1 << language
		}
	}
	return in
}
