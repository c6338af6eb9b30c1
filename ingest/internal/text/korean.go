package text

import (
	"bytes"
	"slices"
	"unicode/utf8"
)

// Hangul syllables are numbered from the first, and the remainder by finals gives the final consonant.
const firstSyllable, finals = '가', 28

// particles holds the Korean endings that hardly any noun has, the longest first. Some follow only
// a vowel, or only a consonant. 이, 가, 의, 도, 로, 과 and 와 are not here, since they end many nouns.
var particles = []struct {
	endings                    [][]byte
	afterVowel, afterConsonant bool
}{
	{bytes.Fields([]byte("에서는 에서도 에서의 으로는 으로도 으로서 으로써 에게서 에게는 이라는 이라고 입니다 에서 에게 으로 부터 까지 보다 처럼 에는 에도 이다 이며 하는 했다 한다")), true, true},
	{bytes.Fields([]byte("와의 와는 로는 는 를")), true, false},
	{bytes.Fields([]byte("은 을")), false, true},
	{bytes.Fields([]byte("에")), true, true},
}

var (
	plural = []byte("들")
	// afterPlural holds the endings that are sure to be particles only after the plural.
	afterPlural = bytes.Fields([]byte("이 의 도 과 로 만"))
	// notParticles holds the ends of names and loanwords that would otherwise lose a syllable.
	notParticles = bytes.Fields([]byte("알로에 김정은"))
)

// withoutParticle removes a Korean word's particle, if it is sure to be one and at least two characters remain.
func withoutParticle(word []byte) []byte {
	for _, ending := range notParticles {
		if bytes.HasSuffix(word, ending) {
			return word
		}
	}
	for _, p := range particles {
		for _, ending := range p.endings {
			stem, ok := bytes.CutSuffix(word, ending)
			if !ok || !severalRunes(stem) {
				continue
			}
			last, _ := utf8.DecodeLastRune(stem)
			if open := (last-firstSyllable)%finals == 0; open && p.afterVowel || !open && p.afterConsonant {
				return stem
			}
		}
	}
	for _, ending := range afterPlural {
		if stem, ok := bytes.CutSuffix(word, ending); ok && bytes.HasSuffix(stem, plural) && severalRunes(stem[:len(stem)-len(plural)]) {
			return stem
		}
	}
	return word
}

// maxParticleBytes is more than the length of any particle.
const maxParticleBytes = len("에서부터는")

// isParticle reports whether an ending is a particle, given that it follows a whole noun.
func isParticle(ending []byte) bool {
	for _, p := range particles {
		if slices.ContainsFunc(p.endings, func(e []byte) bool { return bytes.Equal(e, ending) }) {
			return true
		}
	}
	return !severalRunes(ending) && bytes.ContainsAny(ending, "이가의도로과와만")
}
