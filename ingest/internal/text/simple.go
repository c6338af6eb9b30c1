package text

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
)

const (
	// These masks have the lowest and the highest bit of each of eight bytes set.
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
	// windowBytes is how much the fast path looks at for one word: two uint64s.
	windowBytes = 16
	// simpleBatch is how many words the fast path makes room for at a time. More
	// would need fewer checks of capacity, and more spare memory.
	simpleBatch = 256
)

// bit returns 1 for true and 0 for false. It compiles to code without a branch.
func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// leading treats x as eight bytes in little-endian order, and returns how many at
// its start lie between the ASCII characters from and to, inclusive.
func leading(x, from, to uint64) int {
	low := x &^ highBits
	within := (low + (0x80-from)*lowBits) &^ (low + (0x7f-to)*lowBits) &^ x & highBits
	return bits.TrailingZeros64(^within&highBits) / 8
}

// breakMarks is 1 for each symbol that ends a phrase, and 0 for any other byte. A # is left to the slow path, as it may end a term.
var breakMarks = func() (m [256]uint8) {
	for b, class := range classes {
		m[b] = uint8(bit(class == symbol && b != '-' && b != '#'))
	}
	return m
}()

// simpleWords is the fast path, and gives the same tokens as chunk. Starting at
// text[at], it consumes words of up to 14 ASCII letters, and short numbers, that
// are followed by a space or by a symbol and a space. It returns the offset at
// which something else begins.
//
// It looks at eight bytes at a time. It does not branch on whether a word is a
// stop word, because the processor could not predict that.
func (t *Tokeniser) simpleWords(text []byte, at int) int {
	for more := true; more; {
		t.words = slices.Grow(t.words, simpleBatch*windowBytes)
		t.tokens = slices.Grow(t.tokens, simpleBatch)
		at, more = t.simpleBatch(text, at)
	}
	return at
}

// simpleBatch does the work of simpleWords for as many words as there is room for.
// It reports whether it stopped only because the room ran out.
func (t *Tokeniser) simpleBatch(text []byte, at int) (end int, more bool) {
	letters, used := t.words[:cap(t.words)], len(t.words)
	tokens, count := (*[simpleBatch]token)(t.tokens[len(t.tokens):cap(t.tokens)]), 0
	phraseBreak, stop := bit(t.phraseBreak), t.stop
	for count < simpleBatch && len(text)-at > windowBytes {
		window := (*[windowBytes + 1]byte)(text[at:])
		raw := binary.LittleEndian.Uint64(window[:])
		first := raw | caseBit*lowBits
		second := binary.LittleEndian.Uint64(window[8:]) | caseBit*lowBits
		n := leading(first, 'a', 'z')
		n += leading(second, 'a', 'z') & -(n >> 3) // The second half counts only if the first is all letters.
		isWord := n >= minWordLetters
		if n == 0 {
			n = leading(raw, '0', '9')
		}
		marked := int(breakMarks[window[n&(windowBytes-1)]])
		if n >= windowBytes-1 || window[n+marked] > ' ' {
			break
		}
		at += n + marked + 1
		out := letters[used:][:windowBytes]
		binary.LittleEndian.PutUint64(out, first)
		binary.LittleEndian.PutUint64(out[8:], second)
		if !isWord || leading(first, 'a', 'f') == minHexLetters && isID(out[:n], false) {
			phraseBreak |= bit(n+marked > 0)
			continue
		}
		entry := stop.entries[stop.ids.NumberOf(words.KeyOf(first, second, n))+1]
		kept := bit(entry.languageSet == 0)
		t.votes[entry.languageSet]++
		tokens[count] = token{int32(used + n), phraseBreak != 0, entry.ambiguousIn}
		used += n * kept
		count += kept
		phraseBreak = (1 - kept) | marked
	}
	t.words = letters[:used]
	t.tokens = t.tokens[:len(t.tokens)+count]
	t.phraseBreak = phraseBreak != 0
	return at, count == simpleBatch
}
