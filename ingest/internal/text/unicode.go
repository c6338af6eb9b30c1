package text

import (
	"bytes"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/words"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"github.com/streamd/streamd/internal/base/variant"
)

// maxFoldGrowth is the most by which case folding can multiply a character's length.
const maxFoldGrowth = 3

var sharpS = []byte("ß")

// fold sets t.folded to a run of text, normalised (NFKC) and case-folded but for ß. It drops
// the characters that are invisible, or that writers are free to leave out.
func (t *Tokeniser) fold(run []byte) {
	if !utf8.Valid(run) {
		run = repaired(run)
	}
	if norm.NFKC.QuickSpan(run) < len(run) {
		t.normalise(norm.NFKC, run)
		run = t.normal
	}
	t.folded = slices.Grow(t.folded[:0], maxFoldGrowth*len(run)+utf8.UTFMax)
	if bytes.Contains(run, []byte("ẞ")) {
		run = bytes.ReplaceAll(run, []byte("ẞ"), sharpS)
	}
	for more := true; more; {
		var piece []byte
		piece, run, more = bytes.Cut(run, sharpS)
		t.caseFolder.Reset()
		size, _, _ := t.caseFolder.Transform(t.folded[len(t.folded):cap(t.folded)], piece, true)
		t.folded = append(t.folded[:len(t.folded)+size], sharpS[:len(sharpS)*bit(more)]...)
	}
	// The characters that are kept are moved down within the same buffer.
	folded, kept := t.folded, t.folded[:0]
	var before rune
	for len(folded) > 0 {
		r, n := utf8.DecodeRune(folded)
		switch {
		case r == '’' || r == 'ʼ':
			kept = append(kept, '\'')
		case r == '\u0307' && before == 'i': // Folding the Turkish İ leaves this dot.
		case r == '\u00ad', r == '\u0640', r >= '\u064b' && r <= '\u0652': // These are the soft hyphen, and Arabic's tatweel and short vowels.
		case r == '\u200e', r == '\u200f', r >= '\u202a' && r <= '\u202e', r >= '\u2060' && r <= '\u2069', r >= '\ufe00' && r <= '\ufe0f', r == '\ufeff':
			// These are direction marks, invisible joiners and variation selectors.
		default:
			kept = append(kept, folded[:n]...)
		}
		folded, before = folded[n:], r
	}
	t.folded = kept
	if norm.NFC.QuickSpan(kept) < len(kept) {
		t.normalise(norm.NFC, kept)
		t.folded, t.normal = t.normal, t.folded
	}
}

// normalise sets t.normal to text in a Unicode normal form. It avoids form.Append,
// which allocates.
func (t *Tokeniser) normalise(form norm.Form, text []byte) {
	t.normal = t.normal[:0]
	for t.segments.Init(form, text); !t.segments.Done(); {
		t.normal = append(t.normal, t.segments.Next()...)
	}
}

// repaired returns run as valid UTF-8, with each invalid byte read as Windows-1252.
func repaired(run []byte) (out []byte) {
	for len(run) > 0 {
		r, n := utf8.DecodeRune(run)
		if r == utf8.RuneError && n == 1 {
			r = charmap.Windows1252.DecodeByte(run[0])
		}
		out, run = utf8.AppendRune(out, r), run[n:]
	}
	return out
}

// segment splits a run that is not all ASCII by Unicode's word rules (UAX #29).
// The rules split Chinese and Thai into single characters, which t.run collects.
func (t *Tokeniser) segment(run []byte) {
	t.fold(run)
	t.nouns = t.nouns[:0]
	kana := hasKana(t.folded)
	t.hadKana, t.hadTypographic = t.hadKana || kana, t.hadTypographic || hasTypographic(run)
	if kana && t.japanese {
		t.nouns = appendNouns(t.nouns, t.folded)
	}
	from := 0
	for _, noun := range t.nouns {
		t.segmentFolded(from, noun.from)
		start := len(t.words)
		t.words = append(t.words, t.folded[noun.from:noun.to]...)
		t.keep(start, true)
		from = noun.to
	}
	t.segmentFolded(from, len(t.folded))
}

// segmentFolded does the work of segment for a part of t.folded.
func (t *Tokeniser) segmentFolded(from, to int) {
	var first rune
	for segments := words.FromBytes(t.folded[from:to]); segments.Next(); {
		isPrice := unicode.Is(unicode.Sc, first)
		segment := segments.Value()
		first, _ = utf8.DecodeRune(segment)
		s := scriptOf(first)
		if s != t.run.script {
			t.endRun()
		}
		switch {
		case s == han || s == syllabic:
			t.run.add(s, segment, from+segments.Start(), first)
		case first < utf8.RuneSelf && !isPrice && t.termLength(segment) == len(segment): // It was written in full-width forms.
			t.addTerm(segment)
		case s != hiragana && unicode.IsLetter(first): // Other hiragana than nouns is dropped, since it is mostly endings and particles.
			t.unicodeWord(segment, s)
		case first != ' ':
			t.phraseBreak = true
		}
	}
	t.endRun()
}

// unicodeWord adds a word that has been folded, unless it is a single character or
// a stop word. If folding has made it ASCII, it is treated like any other ASCII.
func (t *Tokeniser) unicodeWord(word []byte, s script) {
	start, seen := len(t.words), uint8(0)
	for _, c := range word {
		seen |= classes[c]
	}
	if seen&nonASCII == 0 {
		if bytes.ContainsAny(word, ".:_") { // Unicode's rules keep these in a word, but the ASCII path splits at them.
			t.runs(word)
		} else {
			t.asciiWord(word, seen)
		}
		return
	}
	if s == hangul && !t.stop.always(word) {
		word = withoutParticle(word)
	}
	if before, after, ok := bytes.Cut(word, sharpS); ok { // The stop words are listed with ss.
		t.normal = append(append(append(t.normal[:0], before...), "ss"...), after...)
		if t.stop.always(t.normal) {
			word = t.normal
		}
	}
	t.words = append(t.words, bytes.TrimRight(word, "\u200c\u200d")...)
	t.dropClitics(start)
	t.keep(start, severalRunes(t.words[start:]))
	variant.FinalSigma(t.words[start:])
}

// severalRunes reports whether a word has more than one character. It avoids
// utf8.RuneCount, which allocates for a long word.
func severalRunes(word []byte) bool {
	_, first := utf8.DecodeRune(word)
	return first < len(word)
}
