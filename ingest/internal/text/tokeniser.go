// Package text splits text into the words that topics are made of. It drops
// what is not prose: markup, addresses, numbers, ids and function words.
package text

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/streamd/streamd/online"
)

// Classes of bytes. The first four can be part of a word.
const (
	lower = 1 << iota
	upper
	digit
	wide // part of a character outside ASCII
	symbol
	space

	letter = lower | upper
	inWord = letter | digit | wide
)

var classes = func() (c [256]uint8) {
	for b := range c {
		switch {
		case b >= utf8.RuneSelf:
			c[b] = wide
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

// token is a word that has passed all but the stop list's last say.
type token struct {
	end   int32     // in Tokeniser.words
	apart bool      // something other than a space or hyphen came before it
	stop  languages // in which it is a function word, though not everywhere
}

// Tokeniser splits text into words. It is not safe for concurrent use.
type Tokeniser struct {
	stop *stopTable

	words  []byte
	tokens []token
	apart  bool
	votes  []int32 // for each of the stop table's ballots

	plain          [2][]byte // the text without markup
	normal, folded []byte
	folder         cases.Caser
	segments       norm.Iter
	run            scriptRun
	nowhere        online.Document
}

// New returns a tokeniser that also drops some words of the user's.
func New(extraStopWords []string) *Tokeniser { return newWith(stopList(extraStopWords)) }

func newWith(stop map[string]stopWord) *Tokeniser {
	table := newStopTable(stop)
	return &Tokeniser{stop: table, votes: make([]int32, len(table.ballots)), folder: cases.Fold()}
}

// Split adds the words of text to doc.
func (t *Tokeniser) Split(doc *online.Document, text []byte) {
	t.scan(text)
	doc.Prose = true
	stopped, start := t.spoken(), int32(0)
	breaking := [2]*online.Document{&t.nowhere, doc} // a branch here would be wrong half the time
	for _, tok := range t.tokens {
		breaking[bit(tok.apart)].Break()
		if tok.stop&stopped == 0 {
			doc.Add(t.words[start:tok.end], 1)
		} else {
			doc.Break()
		}
		start = tok.end
	}
}

func (t *Tokeniser) scan(text []byte) {
	t.words, t.tokens, t.apart = t.words[:0], t.tokens[:0], true
	clear(t.votes)
	for pass := range t.plain { // twice, for markup that was itself escaped
		if hasMarkup(text) {
			t.plain[pass] = appendPlain(t.plain[pass][:0], text)
			text = t.plain[pass]
		}
	}
	for i := 0; i < len(text); i++ {
		i = t.simpleWords(text, i)
		start := i
		for i < len(text) && classes[text[i]] != space {
			i++
		}
		t.chunk(text[start:i])
	}
}

// chunk splits what stands between spaces into runs that can hold words.
func (t *Tokeniser) chunk(chunk []byte) {
	for checked := 0; len(chunk) > 0; {
		// Scripts without spaces run straight into addresses, so each stretch of ASCII is checked.
		if checked <= 0 && classes[chunk[0]] != wide {
			for checked = 0; checked < len(chunk) && classes[chunk[checked]] != wide; {
				checked++
			}
			if from := noiseFrom(chunk[:checked]); from < checked {
				t.runs(chunk[:from])
				chunk, checked, t.apart = chunk[checked:], 0, true
				continue
			}
		}
		n := t.nextRun(chunk, checked)
		chunk, checked = chunk[n:], checked-n
	}
}

func (t *Tokeniser) runs(ascii []byte) {
	for len(ascii) > 0 {
		ascii = ascii[t.nextRun(ascii, len(ascii)):]
	}
}

// nextRun takes one symbol or one run of word characters, and returns its
// length. The run stops short of noise that begins after the checked bytes.
func (t *Tokeniser) nextRun(chunk []byte, checked int) int {
	if classes[chunk[0]] == symbol {
		t.apart = t.apart || chunk[0] != '-'
		return 1
	}
	n, seen := 0, uint8(0)
	for ; n < len(chunk); n++ {
		class := classes[chunk[n]]
		if class == symbol && (chunk[n] != '\'' || n+1 == len(chunk) || classes[chunk[n+1]]&(letter|wide) == 0) {
			break
		}
		if n > 0 && n >= checked && class != wide && classes[chunk[n-1]] == wide && startsNoise(chunk[n:]) {
			break
		}
		seen |= class
	}
	if seen&wide == 0 {
		t.asciiWord(chunk[:n], seen)
	} else if !t.plainRun(chunk[:n]) {
		t.segment(chunk[:n])
	}
	return n
}

func (t *Tokeniser) asciiWord(word []byte, seen uint8) {
	start := len(t.words)
	t.words = append(t.words, word...)
	if seen&upper != 0 {
		for i, c := range word {
			if classes[c] == upper {
				t.words[start+i] = c | 0x20
			}
		}
	}
	if seen&symbol != 0 {
		t.dropClitics(start)
	}
	t.keep(start, len(t.words)-start >= 2 && !isID(t.words[start:], seen&digit != 0))
}

// keep makes a token of t.words[start:] if it is a word and not a stop word, and else takes it back.
func (t *Tokeniser) keep(start int, isWord bool) {
	word := t.words[start:]
	if isWord && len(word) <= online.MaxWordBytes {
		stop := t.stop.entries[t.stop.ids.Number(word)+1]
		if stop.ballot == 0 {
			t.tokens, t.apart = append(t.tokens, token{int32(len(t.words)), t.apart, stop.doubt}), false
			return
		}
		t.votes[stop.ballot]++
	}
	t.words, t.apart = t.words[:start], true
}

// dropClitics takes the function words off a word with an apostrophe: john's, l'homme, don't.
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
		}
	}
	t.words = t.words[:start+len(word)]
}
