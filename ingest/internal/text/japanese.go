package text

import (
	"bytes"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/ikawaha/kagome-dict/ipa"
	"github.com/ikawaha/kagome/v2/tokenizer"
)

const (
	// maxClauseBytes bounds what the analyser sees at once, and so its memory. A longer clause is cut, perhaps within a word.
	maxClauseBytes = 1024
	// A text with kana is Japanese if it has a kana or a Han character in every bytesPerJapaneseLetter, and
	// japaneseLettersPerStopWord for each stop word of another language, beyond strayStopWords.
	// Looser limits would load the dictionary for English that quotes a name or a verse.
	bytesPerJapaneseLetter, japaneseLettersPerStopWord, strayStopWords = 12, 20, 4
)

// analyser splits Japanese by the IPA dictionary, which is loaded for the first Japanese text.
var analyser = sync.OnceValue(func() *tokenizer.Tokenizer {
	t, _ := tokenizer.New(ipa.DictShrink(), tokenizer.OmitBosEos()) // It fails only without a dictionary.
	return t
})

// extent is a range of bytes in Tokeniser.folded.
type extent struct{ from, to int }

func isHiragana(r rune) bool { return r >= 'ぁ' && r <= 'ゖ' }
func isKatakana(r rune) bool { return r >= 'ァ' && r <= 'ヺ' || r == 'ー' }
func isHan(r rune) bool      { return scriptOf(r) == han }

// hasKana looks at the first byte of the kana's block before it decodes anything.
func hasKana(text []byte) bool {
	return bytes.IndexByte(text, "あ"[0]) >= 0 && bytes.ContainsFunc(text, func(r rune) bool { return isHiragana(r) || isKatakana(r) })
}

// isJapanese reports whether the text that was last scanned is in Japanese, and not in another language that quotes some.
func (t *Tokeniser) isJapanese() bool {
	if !t.hadKana {
		return false
	}
	letters := 0
	for _, b := range t.text {
		letters += bit(b >= "あ"[0] && b <= "龠"[0]) // These bytes begin the kana and the Han characters.
	}
	return letters*bytesPerJapaneseLetter >= len(bytes.TrimSpace(t.text)) && letters > japaneseLettersPerStopWord*(t.countStopWords()-strayStopWords)
}

// appendNouns appends the Japanese nouns of a text that neither pairs of Han characters nor
// katakana words give: those of one character, and those that are written with hiragana.
func appendNouns(nouns []extent, text []byte) []extent {
	for from, to := 0, 0; from < len(text); from = to {
		for to < len(text) && to-from < maxClauseBytes {
			r, size := utf8.DecodeRune(text[to:])
			to += size
			if r == '。' || r == '、' {
				break
			}
		}
		for _, word := range analyser().Tokenize(string(text[from:to])) {
			at := extent{from + word.Position, from + word.Position + len(word.Surface)}
			if isContentNoun(word.POS()) && needsDictionary(text, at) {
				nouns = append(nouns, at)
			}
		}
	}
	return nouns
}

// isContentNoun accepts common, proper and verbal nouns. It leaves out pronouns, numbers, suffixes and the like.
func isContentNoun(partOfSpeech []string) bool {
	if len(partOfSpeech) < 2 || partOfSpeech[0] != "名詞" {
		return false
	}
	return partOfSpeech[1] == "一般" || partOfSpeech[1] == "固有名詞" || partOfSpeech[1] == "サ変接続"
}

// needsDictionary reports whether a noun is one of those that appendNouns wants, and cuts no run of Han characters.
func needsDictionary(text []byte, at extent) bool {
	word := text[at.from:at.to]
	before, _ := utf8.DecodeLastRune(text[:at.from])
	after, _ := utf8.DecodeRune(text[at.to:])
	first, _ := utf8.DecodeRune(word)
	last, _ := utf8.DecodeLastRune(word)
	if isHan(before) && isHan(first) || isHan(last) && isHan(after) || bytes.ContainsFunc(word, func(r rune) bool { return !unicode.IsLetter(r) }) {
		return false
	}
	if !severalRunes(word) {
		return isHan(first)
	}
	return bytes.ContainsFunc(word, isHiragana)
}
