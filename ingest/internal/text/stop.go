package text

import (
	"embed"
	"io/fs"
	"maps"
	"math/bits"
	"slices"
	"strings"
	"sync"

	"github.com/streamd/streamd/internal/base/variant"
	"github.com/streamd/streamd/internal/base/words"
)

// Each file lists a language's stop words. A word that is marked with "?" is
// ambiguous: it is a content word in another language, so it is dropped only from
// text in the language of its file.
//
//go:embed stop/*.txt
var stopFiles embed.FS

// maxLanguages is the number of bits in a set of languages.
const maxLanguages = 32

// languages is a set of languages, with one bit for each file of stop words.
type languages uint32

type stopWord struct {
	in     languages // These languages list the word.
	always bool      // The word is dropped whatever the language of the text.
}

// builtIn returns the stop words of all the files, by their folded form.
var builtIn = sync.OnceValue(func() map[string]stopWord {
	t, list := newWith(nil), map[string]stopWord{}
	files, _ := stopFiles.ReadDir("stop") // Reading an embedded file cannot fail.
	for language, file := range files {
		data, _ := stopFiles.ReadFile("stop/" + file.Name())
		for entry := range strings.FieldsSeq(string(data)) {
			word, ambiguous := strings.CutPrefix(entry, "?")
			t.fold([]byte(word))
			word = variant.Fold(string(t.folded))
			stop := list[word]
			list[word] = stopWord{stop.in | 1<<language, stop.always || !ambiguous}
		}
	}
	return list
})

// languageOf returns the language of a file of stop words, by its ISO code.
func languageOf(code string) languages {
	files, _ := stopFiles.ReadDir("stop")
	return 1 << slices.IndexFunc(files, func(f fs.DirEntry) bool { return f.Name() == code+".txt" })
}

// stopTable is an index of stop words.
type stopTable struct {
	ids words.Table
	// entries is indexed by a word's number in ids, plus one. The first entry stands
	// for every word that is not a stop word.
	entries []stopEntry
	// languageSets holds each distinct set of languages that lists a word that is
	// always dropped. Counting by set costs one increment for each such word. The
	// first set is empty, and stands for all other words.
	languageSets []languages
}

type stopEntry struct {
	ambiguousIn languages // The word is dropped only from text in these languages.
	languageSet uint16    // This indexes languageSets. It is zero unless the word is always dropped.
}

func newStopTable(list map[string]stopWord) *stopTable {
	t := &stopTable{entries: []stopEntry{{}}, languageSets: []languages{0}}
	for word, stop := range list {
		entry := stopEntry{ambiguousIn: stop.in}
		if stop.always {
			if !slices.Contains(t.languageSets[1:], stop.in) {
				t.languageSets = append(t.languageSets, stop.in)
			}
			entry = stopEntry{languageSet: uint16(1 + slices.Index(t.languageSets[1:], stop.in))}
		}
		t.ids.Add([]byte(word))
		t.entries = append(t.entries, entry)
	}
	t.ids.Loosen()
	return t
}

// always reports whether a word is dropped from text in any language.
func (t *stopTable) always(word []byte) bool { return t.entries[t.ids.Number(word)+1].languageSet != 0 }

// stopList returns the built-in stop words with the user's added, and apart from
// them those of the user's entries that are several words.
func stopList(extra []string) (list map[string]stopWord, phrases []string) {
	if len(extra) == 0 {
		return builtIn(), nil
	}
	t, list := newWith(nil), maps.Clone(builtIn())
	add := func(word []byte) {
		key := variant.Fold(string(word))
		list[key] = stopWord{list[key].in, true}
	}
	for _, entry := range extra {
		t.scan([]byte(entry))
		if len(t.tokens) > 1 || len(strings.Fields(entry)) > 1 {
			phrases = append(phrases, entry)
			continue
		}
		add(t.words)
		t.fold([]byte(entry)) // The whole entry is added too, since a lone Chinese character gives no token.
		add(t.folded)
	}
	return list, phrases
}

// HadStopWords reports whether the text that was last split had any of the words that are always dropped.
func (t *Tokeniser) HadStopWords() bool { return t.countStopWords() > 0 }

func (t *Tokeniser) countStopWords() (n int) {
	for _, votes := range t.votes[1:] {
		n += int(votes)
	}
	return n
}

// detectLanguages returns the languages with the most unambiguous stop words in the
// text that was last scanned. The set is empty if the text had none.
func (t *Tokeniser) detectLanguages() (in languages) {
	var tally [maxLanguages]int32
	for languageSet, votes := range t.votes {
		for set := t.stop.languageSets[languageSet]; votes > 0 && set != 0; set &= set - 1 {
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
