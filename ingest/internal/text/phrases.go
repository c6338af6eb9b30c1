package text

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/streamd/streamd/internal/base/variant"
)

// phraseNode is a node of a trie, which holds the words that a user keeps and the phrases that they
// drop. These are found in the text before it is split, since the rules could cut them anywhere.
type phraseNode struct {
	next map[rune]*phraseNode
	drop bool
	keep []byte // This is the word to add, if the path to here spells one.
	// only is the one spelling that counts, if there is one. So "IT" can be kept, and "it" dropped.
	only []byte
}

// phraseRune returns a character as the trie holds it. A space stands for whatever parts the words of a phrase.
func phraseRune(r rune) rune {
	switch {
	case r == '-' || r == '\u2010' || r == '_' || unicode.IsSpace(r):
		return ' '
	case r == '’':
		return '\''
	case r == 'ı':
		return 'i'
	case r == 'ς':
		return 'σ'
	}
	return unicode.ToLower(r)
}

// insert returns the node of an entry, which it adds if need be.
func (n *phraseNode) insert(entry string) *phraseNode {
	for _, r := range strings.Join(strings.Fields(strings.Map(phraseRune, entry)), " ") {
		if n.next == nil {
			n.next = map[rune]*phraseNode{}
		}
		if n.next[r] == nil {
			n.next[r] = new(phraseNode)
		}
		n = n.next[r]
	}
	return n
}

// newPhrases returns the trie of some words to keep and phrases to drop, or nil if there are none.
func newPhrases(keep, drop []string) *phraseNode {
	root, t := new(phraseNode), newWith(nil)
	for _, entry := range drop {
		root.insert(norm.NFKC.String(entry)).drop = true
	}
	for _, entry := range keep {
		entry = strings.Join(strings.Fields(norm.NFKC.String(strings.ToValidUTF8(entry, ""))), " ")
		t.fold([]byte(entry))
		word, node := bytes.Clone(t.folded), root.insert(entry)
		_, isStop := builtIn()[variant.Fold(string(word))]
		if (isStop || !severalRunes(word)) && entry != string(word) && (node.keep == nil || node.only != nil) {
			node.only = []byte(entry)
		} else {
			node.only = nil
		}
		variant.FinalSigma(word)
		node.keep = word
	}
	if root.next == nil {
		return nil
	}
	return root
}

// match returns the longest entry at the start of text that ends where a word does, and its length there.
func (n *phraseNode) match(text []byte) (found *phraseNode, length int) {
	for at, last := 0, rune(0); at < len(text); {
		r, size := utf8.DecodeRune(text[at:])
		r, at = phraseRune(r), at+size
		if r == ' ' && last == ' ' {
			continue
		}
		n, last = n.next[r], r
		if n == nil {
			break
		}
		if (n.drop || n.keep != nil && (n.only == nil || bytes.Equal(n.only, text[:at]))) && endsWord(r, text[at:]) {
			found, length = n, at
		}
	}
	return found, length
}

// endsWord reports whether a word can end with a character that some text follows.
func endsWord(last rune, rest []byte) bool {
	switch {
	case scriptOf(last) == hangul: // Nothing but a particle may follow.
		ending := rest[:lettersAt(rest[:min(len(rest), maxParticleBytes)])]
		return len(ending) == 0 || isParticle(ending)
	case isKatakana(last):
		next, _ := utf8.DecodeRune(rest)
		return !isKatakana(next)
	case bytes.HasPrefix(rest, []byte("'t")) || bytes.HasPrefix(rest, []byte("’t")): // "Can" is not in "can't".
		return startsInWord(rest[bytes.IndexByte(rest, 't')+1:])
	}
	return !isSpacedPart(last) || !startsInWord(rest)
}

// continuesWord reports whether a character belongs to the same word as the one before it, as far as that can be told.
func continuesWord(before, r rune) bool {
	return isSpacedPart(r) && (isSpacedPart(before) || before == '@') ||
		isKatakana(before) && isKatakana(r) || scriptOf(before) == hangul && scriptOf(r) == hangul
}

// scanWithPhrases is scanWords, but first takes out the entries of t.phrases. It looks for none within an address or a term.
func (t *Tokeniser) scanWithPhrases(text []byte) {
	if norm.NFKC.QuickSpan(text) < len(text) {
		t.composed = norm.NFKC.Append(t.composed[:0], text...)
		text = t.composed
	}
	// The text is scanned up to done. The stretch of ASCII that holds at has noise from one offset to its end.
	done, noise, stretchEnd := 0, 0, 0
	for at, before := 0, ' '; at < len(text); {
		r, size := utf8.DecodeRune(text[at:])
		if at >= stretchEnd {
			stretchEnd = at + span(text[at:], letter|digit|symbol)
			noise = at + noiseFrom(text[at:stretchEnd])
		}
		if !continuesWord(before, r) && (at <= noise || at >= stretchEnd) {
			node, n := t.phrases.match(text[at:])
			term := t.termLength(text[at:])
			if at == noise && at < stretchEnd { // An entry must be the whole address, as "example.com" is.
				term = len(bytes.TrimRight(text[at:stretchEnd], ".,;:!?)\"'"))
			}
			if node != nil && n >= term {
				t.scanWords(text[done:at])
				t.addPhrase(node)
				done = at + n
			}
			size = max(size, n, term)
		}
		at += size
		if last, _ := utf8.DecodeLastRune(text[:at]); last != '\'' && last != '’' { // An apostrophe does not end a word.
			before = last
		}
	}
	t.scanWords(text[done:])
}

// addPhrase adds the word of an entry, or a phrase break if it is dropped. Keeping takes precedence.
func (t *Tokeniser) addPhrase(n *phraseNode) {
	if len(n.keep) > 0 {
		t.words = append(t.words, n.keep...)
		t.tokens = append(t.tokens, token{int32(len(t.words)), t.phraseBreak, 0})
	}
	t.phraseBreak = len(n.keep) == 0
}
