package text

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
)

const (
	ones, tops  = 0x0101010101010101, 0x8080808080808080
	simpleBatch = 256 // words that room is made for at a time
)

// bit compiles to no branch.
func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// leading returns how many of eight bytes, from the first, lie between two ASCII characters.
func leading(x, from, to uint64) int {
	low := x &^ tops
	within := (low + (0x80-from)*ones) &^ (low + (0x7f-to)*ones) &^ x & tops
	return bits.TrailingZeros64(^within&tops) / 8
}

// marks is one for a symbol that sets words apart.
var marks = func() (m [256]uint8) {
	for b, class := range classes {
		m[b] = uint8(bit(class == symbol && b != '-'))
	}
	return m
}()

// simpleWords is the fast path, and does as chunk would. It takes words of up to
// 14 ASCII letters, and short numbers, each followed by a space or by a mark and
// a space, and returns where something else begins. It looks at eight bytes at a
// time, and has no branch on whether a word is kept, which no processor could predict.
func (t *Tokeniser) simpleWords(text []byte, at int) int {
	for more := true; more; {
		t.words, t.tokens = slices.Grow(t.words, simpleBatch*noiseLength), slices.Grow(t.tokens, simpleBatch)
		at, more = t.simpleBatch(text, at)
	}
	return at
}

func (t *Tokeniser) simpleBatch(text []byte, at int) (end int, more bool) {
	letters, used := t.words[:cap(t.words)], len(t.words)
	tokens, count := (*[simpleBatch]token)(t.tokens[len(t.tokens):cap(t.tokens)]), 0
	apart, stop := bit(t.apart), t.stop
	for count < simpleBatch && len(text)-at > noiseLength {
		window := (*[noiseLength + 1]byte)(text[at:])
		raw := binary.LittleEndian.Uint64(window[:])
		first, second := raw|0x20*ones, binary.LittleEndian.Uint64(window[8:])|0x20*ones
		n := leading(first, 'a', 'z')
		n += leading(second, 'a', 'z') & -(n >> 3)
		isWord := n >= 2
		if n == 0 {
			n = leading(raw, '0', '9')
		}
		marked := int(marks[window[n&(noiseLength-1)]])
		if n >= noiseLength-1 || window[n+marked] > ' ' {
			break
		}
		at += n + marked + 1
		out := letters[used:][:noiseLength]
		binary.LittleEndian.PutUint64(out, first)
		binary.LittleEndian.PutUint64(out[8:], second)
		if !isWord || leading(first, 'a', 'f') == 8 && isID(out[:n], false) {
			apart |= bit(n+marked > 0)
			continue
		}
		entry := stop.entries[stop.ids.NumberOf(words.KeyOf(first, second, n))+1]
		kept := bit(entry.ballot == 0)
		t.votes[entry.ballot]++
		tokens[count] = token{int32(used + n), apart != 0, entry.doubt}
		used, count, apart = used+n*kept, count+kept, (1-kept)|marked
	}
	t.words, t.tokens, t.apart = letters[:used], t.tokens[:len(t.tokens)+count], apart != 0
	return at, count == simpleBatch
}
