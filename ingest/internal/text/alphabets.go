package text

import (
	"sync"
	"unicode"
	"unicode/utf8"
)

// alphabetsEnd is the code point below which accented Latin, Greek and Cyrillic lie.
const alphabetsEnd = 0x530

// plainLetters maps each letter below alphabetsEnd to its folded form, if that is a
// single letter whatever its neighbours are. It maps anything else to zero.
var plainLetters = sync.OnceValue(func() *[alphabetsEnd]rune {
	t, table := newWith(nil), new([alphabetsEnd]rune)
	for r := range rune(alphabetsEnd) {
		t.fold(utf8.AppendRune(nil, r))
		if folded, n := utf8.DecodeRune(t.folded); n == len(t.folded) && unicode.In(r, unicode.Lu, unicode.Ll) && unicode.IsLower(folded) {
			table[r] = folded
		}
	}
	return table
})

// plainRun gives the same tokens as segment, several times as fast, for the commonest
// runs that are not ASCII: a word of plainLetters, or a range of numbers with a dash.
// It reports whether the run was one of those. If not, it has added nothing.
func (t *Tokeniser) plainRun(run []byte) bool {
	letters, numeric := plainLetters(), false
	t.folded = t.folded[:0]
	for len(run) > 0 {
		r, n := utf8.DecodeRune(run)
		run = run[n:]
		switch {
		case r < alphabetsEnd && letters[r] != 0 && !numeric:
			t.folded = utf8.AppendRune(t.folded, letters[r])
		case (r >= '0' && r <= '9' || r == '–' || r == '—') && len(t.folded) == 0:
			numeric = true
		default:
			return false
		}
	}
	if numeric {
		t.phraseBreak = true
	} else {
		t.unicodeWord(t.folded, spaced)
	}
	return true
}
