package text

import "unicode"

type script int

const (
	spaced script = iota
	han
	hiragana
	hangul
	syllabic // Thai, Lao, Khmer and Burmese
)

func scriptOf(r rune) script {
	switch {
	case r < 0x0e00 || !unicode.IsLetter(r):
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

// scriptRun is a stretch of a script that has no spaces, in units: characters
// of Chinese, or roughly syllables of Thai. Without a dictionary, overlapping
// pairs of units serve as words.
type scriptRun struct {
	script script
	starts []int // of the units, in Tokeniser.folded
	end    int

	// The last syllable.
	wantsConsonant bool // it ends in a vowel that is written first
	wantsFinal     bool // its vowel never ends a syllable
	final          int  // where its last consonant begins, if that may yet turn out to begin the next; else zero
	closed         bool
}

// add takes a letter with its marks.
func (r *scriptRun) add(s script, segment []byte, at int, first rune) {
	r.script, r.end = s, at+len(segment)
	if s == han || !r.joins(segment, at, first) {
		r.starts = append(r.starts, at)
	}
}

// joins says whether a letter belongs to the last syllable. The rules are
// Thai's, which Lao mirrors 0x80 higher. Elsewhere only bare consonants join.
func (r *scriptRun) joins(segment []byte, at int, first rune) bool {
	thai, marks := first, string(segment[min(3, len(segment)):])
	if first >= 0x0e80 && first <= 0x0eff {
		thai -= 0x80
	}
	leads, follows := thai >= 'เ' && thai <= 'ไ', thai == 'ะ' || thai == 'า' || thai == 'ๅ'
	last := *r
	r.wantsConsonant, r.final = leads, 0
	r.wantsFinal = len(marks) >= 3 && (marks[:3] == "ั" || marks[:3] == "็")
	switch {
	case len(r.starts) == 0 || leads:
	case follows:
		if last.final > 0 { // that consonant was this vowel's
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

// endRun makes tokens of the pairs of units, between the stop words among them.
func (t *Tokeniser) endRun() {
	t.run.starts = append(t.run.starts, t.run.end)
	bounds := t.run.starts
	unit := func(from, to int) []byte { return t.folded[bounds[from]:bounds[to]] }
	for i, n, paired := 0, len(bounds)-1, false; i < n; i++ {
		stops := func(at int) bool { return at >= n || t.stop.always(unit(at, at+1)) }
		start := len(t.words)
		switch {
		case stops(i):
			t.apart, paired = true, false
		case !stops(i + 1):
			t.words, paired = append(t.words, unit(i, i+2)...), true
			t.keep(start, true)
		case !paired && t.run.script == syllabic: // a syllable on its own is a word, where a lone character says too little
			t.words = append(t.words, unit(i, i+1)...)
			t.keep(start, len(t.words)-start > 3)
		}
	}
	t.run = scriptRun{starts: bounds[:0]}
}
