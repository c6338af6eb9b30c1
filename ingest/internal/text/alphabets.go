package text

import (
	"sync"
	"unicode"
	"unicode/utf8"
)

// Accented Latin, Greek and Cyrillic lie below this.
const alphabetsEnd = 0x530

// plainLetters has the folded form of each such letter that folds to one letter, whatever its neighbours; else zero.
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

// plainRun does as segment would, several times as fast, for the commonest runs
// outside ASCII: a word of plain letters, and a range of numbers. It says whether the run was one.
func (t *Tokeniser) plainRun(run []byte) bool {
	letters, numeric := plainLetters(), false
	t.folded = t.folded[:0]
	for len(run) > 0 {
		r, n := utf8.DecodeRune(run)
		switch run = run[n:]; {
		case r < alphabetsEnd && letters[r] != 0 && !numeric:
			t.folded = utf8.AppendRune(t.folded, letters[r])
		case (r >= '0' && r <= '9' || r == '–' || r == '—') && len(t.folded) == 0:
			numeric = true
		default:
			return false
		}
	}
	if numeric {
		t.apart = true
	} else {
		t.wideWord(t.folded, spaced)
	}
	return true
}
