package text

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/streamd/streamd/online"
)

// These are the classes of bytes, each a bit. The first four can be part of a word.
const (
	lower = 1 << iota
	upper
	digit
	nonASCII // The byte is part of a character outside ASCII.
	symbol
	space

	letter = lower | upper
	inWord = letter | digit | nonASCII
)

const (
	// caseBit is set in a lower-case ASCII letter, and clear in its capital.
	caseBit = 0x20
	// minWordLetters is the length of the shortest ASCII word that is kept. Single
	// letters are mostly initials and list marks, though a few are names, such as C.
	minWordLetters = 2
	// markupPasses is how often markup is stripped. The second pass removes markup
	// that was itself escaped. Each pass costs another scan of the text.
	markupPasses = 2
)

// classes gives the class of each byte.
var classes = func() (c [256]uint8) {
	for b := range c {
		switch {
		case b >= utf8.RuneSelf:
			c[b] = nonASCII
		case b <= ' ':
			c[b] = space
		case b >= 'a' && b <= 'z':
			c[b] = lower
		case b >= 'A' && b <= 'Z':
			c[b] = upper
		case b >= '0' && b <= '9':
			c[b] = digit
		default:
			c[b] = symbol
		}
	}
	return c
}()

// token is a word that is kept, unless it turns out to be a stop word in the
// language of the text. That is known only when the whole text has been scanned.
type token struct {
	end         int32     // The word ends at this offset in Tokeniser.words.
	phraseBreak bool      // Something other than a space or a hyphen came before it.
	stop        languages // It is a stop word in these languages only.
}

// Tokeniser splits text into words. It is not safe for concurrent use.
type Tokeniser struct {
	stop    *stopTable
	phrases *phraseNode // This is nil unless the user has named some.

	// These are the results of a scan.
	text        []byte // This is the text without its markup. It may be the caller's memory.
	hadMarkup   bool
	words       []byte // This holds the tokens' bytes, end to end.
	tokens      []token
	phraseBreak bool    // The next token begins a new phrase.
	inSerial    bool    // The next run continues a number or an id, and so is no term.
	afterHyphen bool    // The next run follows a hyphen.
	votes       []int32 // This counts the stop words seen, for each of stop.languageSets.

	hadKana, hadTypographic bool
	japanese                bool // The text is being scanned again, with the dictionary.

	// These are scratch space.
	plain             [markupPasses][]byte // This is the text after each pass that strips markup.
	normal, folded    []byte
	composed, turkish []byte // These hold the whole text, rewritten.
	nouns             []extent
	caseFolder        cases.Caser
	segments          norm.Iter
	run               scriptRun
	discard           online.Document // Split sends this the breaks that it does not want.
}

// New returns a tokeniser that drops the given words as well as the built-in stop words.
// An entry of several words is dropped only as a phrase. Each entry of keep is a word, whatever the rules say.
func New(drop, keep []string) *Tokeniser {
	stop, phrases := stopList(drop)
	t := newWith(stop)
	t.phrases = newPhrases(keep, phrases)
	return t
}

func newWith(stop map[string]stopWord) *Tokeniser {
	table := newStopTable(stop)
	return &Tokeniser{stop: table, votes: make([]int32, len(table.languageSets)), caseFolder: cases.Fold()}
}

// Split adds the words of text to doc.
func (t *Tokeniser) Split(doc *online.Document, text []byte) {
	detected := t.scan(text)
	doc.Prose = true
	start := int32(0)
	// Indexing replaces a branch that the processor would mispredict half the time.
	breaking := [2]*online.Document{&t.discard, doc}
	for _, tok := range t.tokens {
		breaking[bit(tok.phraseBreak)].Break()
		if tok.stop&detected == 0 {
			doc.Add(t.words[start:tok.end], 1)
		} else {
			doc.Break()
		}
		start = tok.end
	}
}

// scan sets t.words, t.tokens and t.votes from text, and returns the languages that its stop words show.
func (t *Tokeniser) scan(text []byte) languages {
	t.hadMarkup, t.hadKana, t.hadTypographic, t.japanese = false, false, false, false
	for pass := range t.plain {
		if hasMarkup(text) {
			t.plain[pass] = appendPlain(t.plain[pass][:0], text)
			text, t.hadMarkup = t.plain[pass], true
		}
	}
	t.text = text
	detected := t.scanPlain(text)
	// What is rare is noticed by the first scan, and takes another.
	if t.hadTypographic {
		text = withPlainSymbols(text)
		detected = t.scanPlain(text)
	}
	if t.isJapanese() {
		t.japanese = true
		return t.scanPlain(text)
	}
	if t.isTurkish(detected) {
		t.turkish = appendTurkish(t.turkish[:0], text)
		return t.scanPlain(t.turkish)
	}
	return detected
}

// scanPlain is scan for text without markup, by the rules that all languages share.
func (t *Tokeniser) scanPlain(text []byte) languages {
	t.words, t.tokens, t.phraseBreak = t.words[:0], t.tokens[:0], true
	clear(t.votes)
	if t.phrases != nil {
		t.scanWithPhrases(text)
	} else {
		t.scanWords(text)
	}
	return t.detectLanguages()
}

// scanWords adds the tokens of some text.
func (t *Tokeniser) scanWords(text []byte) {
	for i := 0; i < len(text); i++ {
		i = t.simpleWords(text, i)
		start := i
		for i < len(text) && classes[text[i]] != space {
			i++
		}
		t.chunk(text[start:i])
	}
}

// chunk tokenises the text between two spaces. It drops the noise, and splits the
// rest into runs of word characters.
func (t *Tokeniser) chunk(chunk []byte) {
	t.inSerial, t.afterHyphen = false, false
	// The first checked bytes of chunk are known to hold no noise.
	for checked := 0; len(chunk) > 0; {
		// In a script without spaces, an address can directly follow a word, so each
		// stretch of ASCII is checked for noise.
		if checked <= 0 && classes[chunk[0]] != nonASCII {
			for checked = 0; checked < len(chunk) && classes[chunk[checked]] != nonASCII; {
				checked++
			}
			if from := noiseFrom(chunk[:checked]); from < checked {
				t.runs(chunk[:from])
				chunk, checked = chunk[checked:], 0
				t.phraseBreak = true
				continue
			}
		}
		n := t.nextRun(chunk, checked)
		chunk, checked = chunk[n:], checked-n
	}
}

// runs tokenises ASCII that holds no spaces and no noise.
func (t *Tokeniser) runs(ascii []byte) {
	for len(ascii) > 0 {
		ascii = ascii[t.nextRun(ascii, len(ascii)):]
	}
}

// nextRun consumes one symbol, handle, term or run of word characters, and returns its length.
// The run ends early if noise begins in it after the first checked bytes, or a term in a script without spaces.
func (t *Tokeniser) nextRun(chunk []byte, checked int) int {
	n, seen := 0, uint8(0)
	for ; n < len(chunk) && classes[chunk[n]]&letter != 0; n++ {
		seen |= classes[chunk[n]]
	}
	if mayStartTerm(chunk, n) && !t.inSerial {
		if term := t.termLength(chunk); term > 0 && !isLink(t.afterHyphen, chunk) {
			t.afterHyphen = false
			t.addTerm(chunk[:term])
			return term
		}
	}
	t.afterHyphen = chunk[0] == '-'
	if c := chunk[0]; classes[c] == symbol {
		t.phraseBreak = t.phraseBreak || c != '-'
		t.inSerial = c == '$' || c == '%' || t.inSerial && (c == '-' || c == ':' || c == '.' || c == ',')
		return max(1, handleLength(chunk))
	}
	for ; n < len(chunk); n++ {
		class := classes[chunk[n]]
		if class == symbol && (chunk[n] != '\'' || n+1 == len(chunk) || classes[chunk[n+1]]&(letter|nonASCII) == 0) {
			break
		}
		if n > 0 && class != nonASCII && classes[chunk[n-1]] == nonASCII && (n >= checked && startsNoise(chunk[n:]) || t.startsTerm(chunk, n)) {
			break
		}
		seen |= class
	}
	t.inSerial = seen&digit != 0 && seen&nonASCII == 0
	if seen&nonASCII == 0 {
		t.asciiWord(chunk[:n], seen)
	} else if !t.plainRun(chunk[:n]) {
		t.segment(chunk[:n])
	}
	return n
}

// startsTerm reports whether a term begins at an offset of chunk, after a character that is not ASCII.
func (t *Tokeniser) startsTerm(chunk []byte, at int) bool {
	if t.termLength(chunk[at:]) == 0 {
		return false
	}
	before, _ := utf8.DecodeLastRune(chunk[:at])
	return before != utf8.RuneError && !isSpacedPart(before) && !unicode.Is(unicode.Sc, before) && before != '’' && before != '\u00ad'
}

// asciiWord adds an ASCII word in lower case, unless it is an id or a stop word.
// The argument seen is the union of its bytes' classes.
func (t *Tokeniser) asciiWord(word []byte, seen uint8) {
	start := len(t.words)
	t.words = append(t.words, word...)
	if seen&upper != 0 {
		for i, c := range word {
			if classes[c] == upper {
				t.words[start+i] = c | caseBit
			}
		}
	}
	if seen&symbol != 0 {
		t.dropClitics(start)
	}
	t.keep(start, len(t.words)-start >= minWordLetters && !isID(t.words[start:], seen&digit != 0))
}

// keep makes a token of t.words[start:] if it is a word and not a stop word.
// Otherwise it removes those bytes.
func (t *Tokeniser) keep(start int, isWord bool) {
	word := t.words[start:]
	if isWord && len(word) <= online.MaxWordBytes {
		stop := t.stop.entries[t.stop.ids.Number(word)+1]
		if stop.languageSet == 0 {
			t.tokens = append(t.tokens, token{int32(len(t.words)), t.phraseBreak, stop.ambiguousIn})
			t.phraseBreak = false
			return
		}
		t.votes[stop.languageSet]++
	}
	t.words, t.phraseBreak = t.words[:start], true
}

// dropClitics removes the clitics from t.words[start:], a word with an apostrophe.
// So "john's" becomes "john" and "l'homme" becomes "homme", and "ankara'da" "ankara".
// A negation such as "don't" is removed whole.
func (t *Tokeniser) dropClitics(start int) {
	word := t.words[start:]
	if before, after, ok := bytes.Cut(word, []byte("'")); ok {
		switch string(before) {
		case "l", "d", "j", "m", "n", "s", "t", "c", "qu", "jusqu", "lorsqu", "puisqu", "un", "all", "dall", "dell", "nell", "sull", "quest":
			word = word[:copy(word, after)]
		}
	}
	if at := bytes.LastIndexByte(word, '\''); at >= 0 {
		switch string(word[at+1:]) {
		case "t":
			word = word[:0]
		case "s", "d", "m", "ll", "re", "ve":
			word = word[:at]
		default:
			if at >= minTurkishNameBytes && isListed(word[at+1:], turkishEndings) {
				word = word[:at]
			}
		}
	}
	t.words = t.words[:start+len(word)]
}
