// Package stem tells whether two words are forms of one, by the Snowball stemmers. It must not
// know which language a word is in, or what the answer is used for.
package stem

import (
	"unicode"
	"unicode/utf8"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/arabic"
	"github.com/blevesearch/snowballstem/dutch"
	"github.com/blevesearch/snowballstem/english"
	"github.com/blevesearch/snowballstem/french"
	"github.com/blevesearch/snowballstem/german"
	"github.com/blevesearch/snowballstem/italian"
	"github.com/blevesearch/snowballstem/portuguese"
	"github.com/blevesearch/snowballstem/russian"
	"github.com/blevesearch/snowballstem/spanish"
	"github.com/blevesearch/snowballstem/swedish"
	"github.com/blevesearch/snowballstem/turkish"
)

// Every stemmer of a script is tried, because a stream can mix languages. A short stem from the
// wrong one would join unrelated words, such as "car" and "care". So in the Latin script only
// English, whose rules cut the least, may leave fewer than longStem letters.
const shortStem, longStem = 3, 4

// stemmers has the languages that have both built-in stop words and a Snowball stemmer.
var stemmers = []struct {
	script     *unicode.RangeTable
	minLetters int
	stem       func(*snowballstem.Env) bool
}{
	{unicode.Latin, shortStem, english.Stem},
	{unicode.Latin, longStem, dutch.Stem},
	{unicode.Latin, longStem, french.Stem},
	{unicode.Latin, longStem, german.Stem},
	{unicode.Latin, longStem, italian.Stem},
	{unicode.Latin, longStem, portuguese.Stem},
	{unicode.Latin, longStem, spanish.Stem},
	{unicode.Latin, longStem, swedish.Stem},
	{unicode.Latin, longStem, turkish.Stem},
	{unicode.Cyrillic, shortStem, russian.Stem},
	{unicode.Arabic, shortStem, arabic.Stem},
}

// Cache compares words, and keeps their stems for as long as it lives. It is not safe for concurrent use.
type Cache map[string][]string

// Same says whether two words in lower case are equal, or have one stem in some language. It also
// joins some words that are only related, such as "print" and "printer".
func (c Cache) Same(a, b string) bool {
	if a == b || beginDifferently(a, b) {
		return a == b
	}
	others := c.stems(b)
	for i, stem := range c.stems(a) {
		if stem != "" && stem == others[i] {
			return true
		}
	}
	return false
}

// stems returns a word's stem by each stemmer. One that does not count is empty.
func (c Cache) stems(word string) []string {
	if c[word] != nil {
		return c[word]
	}
	c[word] = make([]string, len(stemmers))
	first, _ := utf8.DecodeRuneInString(word)
	for i, s := range stemmers {
		if unicode.Is(s.script, first) && utf8.ValidString(word) {
			env := snowballstem.NewEnv(word)
			s.stem(env)
			if utf8.RuneCountInString(env.Current()) >= s.minLetters {
				c[word][i] = env.Current()
			}
		}
	}
	return c[word]
}

// beginDifferently rules out most pairs quickly: regular forms keep a word's first two letters, if those are in ASCII.
func beginDifferently(a, b string) bool {
	for i := 0; i < min(2, len(a), len(b)) && max(a[i], b[i]) < utf8.RuneSelf; i++ {
		if a[i] != b[i] {
			return true
		}
	}
	return false
}
