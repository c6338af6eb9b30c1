package text

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// A text without telling stop words is Turkish if it has one of turkishLetters in every
	// bytesPerTurkishLetter. More would take in English that names a Turkish person or place.
	bytesPerTurkishLetter = 24
	// minDotlessLetters is the length from which a word in ASCII capitals is not taken for an abbreviation.
	minDotlessLetters = 4
	// minTurkishNameBytes keeps an elision, such as "c'de", from passing for a name and its ending.
	minTurkishNameBytes = 3
)

var (
	turkish = languageOf("tr")
	// turkishLetters holds what other languages hardly have, and sharedLetters what counts only beside it.
	turkishLetters = bytes.Fields([]byte("ı İ ğ Ğ ş Ş ÇI"))
	sharedLetters  = bytes.Fields([]byte("ç Ç ö Ö ü Ü"))
	// turkishEndings holds the case endings that are removed after an apostrophe even where the language cannot be told.
	turkishEndings = strings.Fields("da de ta te dan den tan ten nda nde ndan nden daki deki taki teki ın ün nın nin nun nün ya ye yı yi yu yü yla yle")
)

// isTurkish reports whether the text that was last scanned is in Turkish, given the languages that its stop words show.
func (t *Tokeniser) isTurkish(detected languages) bool {
	if detected != 0 && detected&turkish == 0 {
		return false
	}
	count := countAll(t.text, turkishLetters)
	// Romanian is often written with ş too, but has none of the others.
	if detected != turkish && count == bytes.Count(t.text, []byte("ş"))+bytes.Count(t.text, []byte("Ş")) && bytes.ContainsAny(t.text, "ăţțĂŢȚ") {
		return false
	}
	return count > 0 && (detected == turkish || (count+countAll(t.text, sharedLetters))*bytesPerTurkishLetter >= len(bytes.TrimSpace(t.text)))
}

func countAll(text []byte, pieces [][]byte) (n int) {
	for _, piece := range pieces {
		n += bytes.Count(text, piece)
	}
	return n
}

// appendTurkish appends a Turkish text with ı for each I that stands for it, and without the
// endings that follow a name's apostrophe. So "IŞIK" becomes "ıŞıK", and "Ankara'da" "Ankara".
func appendTurkish(dst, text []byte) []byte {
	for len(text) > 0 {
		n := lettersAt(text)
		if n == 0 {
			_, size := utf8.DecodeRune(text)
			dst, text = append(dst, text[:size]...), text[size:]
			continue
		}
		word := text[:n]
		if bytes.IndexByte(word, 'I') >= 0 && hasDotlessI(word) {
			word = bytes.ReplaceAll(word, []byte("I"), []byte("ı"))
		}
		dst, text = append(dst, word...), text[n:]
		// A single letter before an apostrophe begins a foreign name, such as O'Brien.
		if r, size := utf8.DecodeRune(text); (r == '\'' || r == '’') && severalRunes(word) {
			text = text[size+lettersAt(text[size:]):]
			dst = append(dst, ' ')
		}
	}
	return dst
}

// lettersAt returns the length of the letters and combining marks at the start of text.
func lettersAt(text []byte) int {
	if n := bytes.IndexFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsMark(r) }); n >= 0 {
		return n
	}
	return len(text)
}

// hasDotlessI tells a Turkish word from a foreign one such as Intel or COVID, whose I is that of English.
// In ASCII it goes by vowel harmony, under which ı follows only a or ı.
func hasDotlessI(word []byte) bool {
	if span(word, letter) < len(word) {
		return !bytes.Contains(word, []byte("I\u0307")) // That is İ, decomposed.
	}
	if span(word, upper) < len(word) {
		return word[0] == 'I' && bytes.IndexByte([]byte("hlrsz"), word[1]) >= 0 && !bytes.ContainsAny(word[1:], "Ieioqwx")
	}
	vowel, vowelAt := byte('A'), -len(word)
	for i, c := range word {
		if bytes.IndexByte([]byte("AEIOU"), c) < 0 {
			continue
		}
		if vowelAt == i-1 || c == 'I' && vowel != 'A' && vowel != 'I' || c == 'E' {
			return false
		}
		vowel, vowelAt = c, i
	}
	return len(word) >= minDotlessLetters && !bytes.ContainsAny(word, "QWX")
}
