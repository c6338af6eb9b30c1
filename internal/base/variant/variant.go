// Package variant relates the spellings of one word, and the words of today's rules to those of
// the first release. It must not know how text is split, or what a model is.
package variant

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
)

var folder = strings.NewReplacer("ß", "ss", "ς", "σ")

// Fold returns a word in lower case as Unicode's case folding has it, without ß and the final ς.
func Fold(word string) string { return folder.Replace(word) }

var accents = strings.NewReplacer("ά", "α", "έ", "ε", "ή", "η", "ί", "ι", "ό", "ο", "ύ", "υ", "ώ", "ω", "ΐ", "ϊ", "ΰ", "ϋ")

// FromCapitals returns what is left of a word that is written in capitals, which have no ß and no Greek accents.
func FromCapitals(word string) string { return accents.Replace(strings.ReplaceAll(word, "ß", "ss")) }

// Loose is Fold, and also drops Greek accents and dots the Turkish ı. It joins a
// few different words, so it is only for a word that has no exact match.
func Loose(word string) string { return strings.ReplaceAll(Fold(FromCapitals(word)), "ı", "i") }

// FinalSigma changes a σ that ends a word to ς, in place.
func FinalSigma(word []byte) {
	if bytes.HasSuffix(word, []byte("σ")) {
		copy(word[len(word)-len("ς"):], "ς")
	}
}

// formerParticles holds the endings that the first release removed from Korean words, the longest first.
var formerParticles = strings.Fields("에서는 으로는 에게서 이라는 입니다 에서 에게 으로 부터 까지 보다 처럼 에는 이다 이며 하는 했다 한다 은 는 이 가 을 를 의 에 와 과 로 도")

// Former returns the words that the first release made of a word's text, spelling aside. So "wi-fi"
// gives "wi" and "fi", and "5g" gives none. They may include stop words.
func Former(word string) (parts []string) {
	first, size := utf8.DecodeRuneInString(word)
	switch {
	case size == len(word):
		return nil
	case unicode.Is(unicode.Hangul, first):
		for _, particle := range formerParticles {
			if stem, ok := strings.CutSuffix(word, particle); ok && len(stem) > size {
				return []string{stem}
			}
		}
		return []string{word}
	case utf8.RuneCountInString(word) < len(word):
		if strings.ContainsFunc(word, func(r rune) bool { return unicode.Is(unicode.Hiragana, r) }) {
			return nil
		}
		return []string{word}
	}
	for part := range strings.FieldsFuncSeq(word, func(r rune) bool { return strings.ContainsRune("+#&.-", r) }) {
		isHex := len(part) > len("a32") && strings.Trim(part[:1], "abcdef") == "" && strings.Trim(part[1:], "0123456789") == ""
		if len(part) > 1 && !unicode.IsDigit(rune(part[0])) && !isHex {
			parts = append(parts, part)
		}
	}
	return parts
}
