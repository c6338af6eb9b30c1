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

// Same says whether two words in lower case are equal, or have one stem in some language. It also
// joins some words that are only related, such as "print" and "printer".
func Same(a, b string) bool {
	if a == b {
		return true
	}
	if beginDifferently(a, b) || !utf8.ValidString(a) || !utf8.ValidString(b) {
		return false
	}
	first, _ := utf8.DecodeRuneInString(a)
	for _, s := range stemmers {
		if !unicode.Is(s.script, first) {
			continue
		}
		one, other := snowballstem.NewEnv(a), snowballstem.NewEnv(b)
		s.stem(one)
		s.stem(other)
		if one.Current() == other.Current() && utf8.RuneCountInString(one.Current()) >= s.minLetters {
			return true
		}
	}
	return false
}

// beginDifferently rules out most pairs quickly: no stemmer changes a word's first two letters, if they are in ASCII.
func beginDifferently(a, b string) bool {
	for i := 0; i < min(2, len(a), len(b)) && max(a[i], b[i]) < utf8.RuneSelf; i++ {
		if a[i] != b[i] {
			return true
		}
	}
	return false
}
