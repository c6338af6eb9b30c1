package text

import (
	"unicode"
	"unicode/utf8"
)

// script is a class of writing systems that are tokenised in the same way.
type script int

const (
	spaced script = iota // This is any script that is not named below.
	han
	hiragana
	hangul
	syllabic // These are Thai, Lao, Khmer and Burmese.
)

const (
	// These are the bounds of Unicode's Thai and Lao blocks. Every letter below Thai
	// is in a spaced script.
	thaiStart = 0x0e00
	laoStart  = 0x0e80
	laoEnd    = 0x0eff
	// syllabicRuneBytes is the length in UTF-8 of a character of the syllabic scripts.
	syllabicRuneBytes = 3
)

func scriptOf(r rune) script {
	switch {
	case r < thaiStart || !unicode.IsLetter(r):
		return spaced
	case unicode.Is(unicode.Han, r):
		return han
	case unicode.Is(unicode.Hiragana, r):
		return hiragana
	case unicode.Is(unicode.Hangul, r):
		return hangul
	case unicode.In(r, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar):
		return syllabic
	}
	return spaced
}

// scriptRun is a stretch of text in a script that has no spaces. It is divided into
// units, which are characters in Chinese and roughly syllables in Thai. There is no
// dictionary, so overlapping pairs of units (bigrams) serve as words.
type scriptRun struct {
	script script
	starts []int // The units begin at these offsets in Tokeniser.folded.
	end    int

	// These describe the last syllable.
	wantsConsonant bool // It ends in a vowel that is written before its consonant.
	wantsFinal     bool // Its vowel must be followed by a final consonant.
	final          int  // Its last consonant is at this offset, and may yet begin the next syllable. Zero means none.
	closed         bool // It takes no further consonant.
}

// add appends a letter, with its combining marks, to the run.
func (r *scriptRun) add(s script, segment []byte, at int, first rune) {
	r.script, r.end = s, at+len(segment)
	if s == han || !r.joins(segment, at, first) {
		r.starts = append(r.starts, at)
	}
}

// joins reports whether a letter belongs to the last syllable. The rules are those of
// Thai. They serve for Lao too, whose Unicode block has the same layout. In the other
// scripts, only letters without marks join a syllable.
func (r *scriptRun) joins(segment []byte, at int, first rune) bool {
	thai, marks := first, string(segment[min(syllabicRuneBytes, len(segment)):])
	if first >= laoStart && first <= laoEnd {
		thai -= laoStart - thaiStart
	}
	leads := thai >= 'เ' && thai <= 'ไ'                  // These vowels are written before their consonant.
	follows := thai == 'ะ' || thai == 'า' || thai == 'ๅ' // These are written after it.
	last := *r
	r.wantsConsonant, r.final = leads, 0
	r.wantsFinal = len(marks) >= syllabicRuneBytes && (marks[:syllabicRuneBytes] == "ั" || marks[:syllabicRuneBytes] == "็")
	switch {
	case len(r.starts) == 0 || leads:
	case follows:
		if last.final > 0 { // The last consonant belongs to this vowel, and so begins a new syllable.
			r.starts = append(r.starts, last.final)
		}
		r.closed = thai == 'ะ'
		return true
	case last.wantsConsonant:
		return true
	case last.wantsFinal || marks == "์":
		r.closed = true
		return true
	case marks == "" && (!last.closed || last.final > 0 && (thai == 'ง' || thai == 'น')):
		r.final, r.closed = at, thai != 'อ' && thai != 'ว'
		return true
	}
	r.closed = false
	return false
}

// endRun makes a token of each pair of adjacent units in which neither is a stop
// word, and then empties the run.
func (t *Tokeniser) endRun() {
	t.run.starts = append(t.run.starts, t.run.end)
	bounds := t.run.starts
	unit := func(from, to int) []byte { return t.folded[bounds[from]:bounds[to]] }
	for i, n, paired := 0, len(bounds)-1, false; i < n; i++ {
		stops := func(at int) bool { return at >= n || t.stop.always(unit(at, at+1)) }
		start := len(t.words)
		switch {
		case stops(i):
			t.phraseBreak, paired = true, false
		case !stops(i + 1):
			t.words = append(t.words, unit(i, i+2)...)
			paired = true
			t.keep(start, true)
		case !paired && t.run.script == syllabic: // A lone syllable is kept as a word, but a Han character between stop words is too ambiguous.
			t.words = append(t.words, unit(i, i+1)...)
			t.keep(start, len(t.words)-start > syllabicRuneBytes)
		case n == 1 && t.standsAlone(bounds[0], bounds[1]):
			t.words = append(t.words, unit(0, 1)...)
			t.keep(start, true)
		}
	}
	t.run = scriptRun{starts: bounds[:0]}
}

// standsAlone reports whether a part of t.folded has no letter or digit beside it, as in a list or in text that is already segmented.
func (t *Tokeniser) standsAlone(from, to int) bool {
	before, _ := utf8.DecodeLastRune(t.folded[:from])
	after, _ := utf8.DecodeRune(t.folded[to:])
	return !unicode.In(before, unicode.Letter, unicode.Number) && !unicode.In(after, unicode.Letter, unicode.Number)
}
