package text

import (
	"bytes"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/words"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// fold sets t.folded to a run in compatibility form and folded case, without what is invisible or optional.
func (t *Tokeniser) fold(run []byte) {
	if !utf8.Valid(run) {
		run = repaired(run)
	}
	if norm.NFKC.QuickSpan(run) < len(run) {
		t.normalise(norm.NFKC, run)
		run = t.normal
	}
	t.folded = slices.Grow(t.folded[:0], 3*len(run)+utf8.UTFMax) // folding at most triples a character
	t.folder.Reset()
	size, _, _ := t.folder.Transform(t.folded[:cap(t.folded)], run, true)
	folded, kept, before := t.folded[:size], t.folded[:0], rune(0)
	for len(folded) > 0 {
		r, n := utf8.DecodeRune(folded)
		switch {
		case r == '’' || r == 'ʼ':
			kept = append(kept, '\'')
		case r == '\u0307' && before == 'i': // left over from Turkish İ
		case r == '\u00ad', r == '\u0640', r >= '\u064b' && r <= '\u0652': // soft hyphen; Arabic stretching and short vowels
		case r == '\u200e', r == '\u200f', r >= '\u202a' && r <= '\u202e', r >= '\u2060' && r <= '\u2069', r >= '\ufe00' && r <= '\ufe0f', r == '\ufeff':
		default:
			kept = append(kept, folded[:n]...)
		}
		folded, before = folded[n:], r
	}
	if t.folded = kept; norm.NFC.QuickSpan(kept) < len(kept) {
		t.normalise(norm.NFC, kept)
		t.folded, t.normal = t.normal, t.folded
	}
}

// normalise sets t.normal to text in a form. The form's own Append would allocate.
func (t *Tokeniser) normalise(form norm.Form, text []byte) {
	t.normal = t.normal[:0]
	for t.segments.Init(form, text); !t.segments.Done(); {
		t.normal = append(t.normal, t.segments.Next()...)
	}
}

// repaired reads the bytes that are not UTF-8 as Windows-1252.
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
// Those leave Chinese and Thai in single characters, which t.run gathers.
func (t *Tokeniser) segment(run []byte) {
	t.fold(run)
	for segments := words.FromBytes(t.folded); segments.Next(); {
		segment := segments.Value()
		first, _ := utf8.DecodeRune(segment)
		s := scriptOf(first)
		if s != t.run.script {
			t.endRun()
		}
		switch {
		case s == han || s == syllabic:
			t.run.add(s, segment, segments.Start(), first)
		case s != hiragana && unicode.IsLetter(first): // hiragana is mostly endings and particles
			t.wideWord(segment, s)
		case first != ' ':
			t.apart = true
		}
	}
	t.endRun()
}

func (t *Tokeniser) wideWord(word []byte, s script) {
	start, seen := len(t.words), uint8(0)
	for _, c := range word {
		seen |= classes[c]
	}
	if seen&wide == 0 {
		if bytes.ContainsAny(word, ".:_") { // which the rules keep in a word, and the ASCII path does not
			t.runs(word)
		} else {
			t.asciiWord(word, seen)
		}
		return
	}
	if s == hangul && !t.stop.always(word) {
		word = withoutParticle(word)
	}
	t.words = append(t.words, bytes.TrimRight(word, "\u200c\u200d")...)
	t.dropClitics(start)
	t.keep(start, severalRunes(t.words[start:]))
}

// severalRunes spares utf8.RuneCount, which allocates for a long word.
func severalRunes(word []byte) bool {
	_, first := utf8.DecodeRune(word)
	return first < len(word)
}

// particles end Korean nouns; the longer come first.
var particles = bytes.Fields([]byte("에서는 으로는 에게서 이라는 입니다 에서 에게 으로 부터 까지 보다 처럼 에는 이다 이며 하는 했다 한다 은 는 이 가 을 를 의 에 와 과 로 도"))

func withoutParticle(word []byte) []byte {
	for _, p := range particles {
		if stem, ok := bytes.CutSuffix(word, p); ok && severalRunes(stem) {
			return stem
		}
	}
	return word
}
