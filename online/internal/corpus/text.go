package corpus

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/streamd/streamd/internal/num/kernel"
)

// Limits on a document.
const (
	MinWords     = 3       // the fewest words that hold a triple
	MaxWordBytes = 127     // the longest word whose length fits in seven bits
	MaxCount     = 1 << 20 // the highest count of one word
)

const (
	hasCount  = 0x80 // set in a word's length byte if a count follows the word
	copyWidth = 16   // a word up to this long is copied by one vector move
)

// Word is a word and its probability in a topic.
type Word struct {
	Word string
	P    float32
}

// Text is the words of one document.
type Text struct {
	// packed holds, for each word: a zero if a phrase break comes before it, its
	// length, its bytes and, unless that is one, its count in four bytes.
	packed []byte
	prose  bool // the words are in the order of a text, so boilerplate can be found in them
	// passages is into how many an abridged text is divided. It is zero if that follows from the text's length.
	passages uint8
	source   *Source // nil unless examples are wanted
}

// Builder packs words into a [Text]. The zero value is empty.
type Builder struct {
	packed      []byte
	words       int
	breakBefore bool // the next word begins a new phrase
}

// Reset empties b. It keeps the memory, unless a long document has made that large.
func (b *Builder) Reset() {
	if cap(b.packed) > sampledBytes {
		b.packed = nil
	}
	*b = Builder{packed: b.packed[:0]}
}

// Add appends count occurrences of a word. It leaves out what is outside the limits on a document.
func (b *Builder) Add(word []byte, count int) {
	if len(word) == 0 || len(word) > MaxWordBytes || count < 1 {
		return
	}
	count = min(count, MaxCount)
	b.words += count
	at := len(b.packed)
	if cap(b.packed)-at < 2+len(word)+copyWidth {
		b.packed = slices.Grow(b.packed, 2+len(word)+copyWidth)
	}
	out := b.packed[:cap(b.packed)]
	out[at] = 0
	at, b.breakBefore = at+kernel.Bit(b.breakBefore), false
	out[at] = byte(len(word))
	if len(word) <= copyWidth && cap(word) >= copyWidth {
		head := [copyWidth]byte(word[:copyWidth])
		*(*[copyWidth]byte)(out[at+1:]) = head
	} else {
		copy(out[at+1:], word)
	}
	b.packed = out[:at+1+len(word)]
	if count > 1 {
		out[at] |= hasCount
		b.packed = binary.LittleEndian.AppendUint32(b.packed, uint32(count))
	}
}

// Break marks that the next word does not form a phrase with the last.
func (b *Builder) Break() { b.breakBefore = b.words > 0 }

// Len returns the number of words, repeats included.
func (b *Builder) Len() int { return b.words }

// Text returns the words so far. It shares b's memory.
func (b *Builder) Text(prose bool) Text { return Text{packed: b.packed, prose: prose} }

// All calls yield with each word and its count, in order.
func (t Text) All(yield func(word []byte, count int) bool) {
	for rest := t.packed; len(rest) > 0; {
		word, count, size := nextWord(rest)
		if !yield(word, count) {
			return
		}
		rest = rest[size:]
	}
}

// nextWord reads the first word of a packed text, and says how many bytes it takes.
func nextWord(packed []byte) (word []byte, count, size int) {
	start := 1 + kernel.Bit(packed[0] == 0)
	length := packed[start-1]
	size = start + int(length&^hasCount)
	if length&hasCount == 0 {
		return packed[start:size], 1, size
	}
	return packed[start:size], int(binary.LittleEndian.Uint32(packed[size:])), size + 4
}

// wellPacked says whether nextWord can read all of packed.
func wellPacked(packed []byte) bool {
	for len(packed) > 0 {
		rest := bytes.TrimPrefix(packed, []byte{0})
		if len(rest) == 0 || rest[0]&^hasCount == 0 || 1+int(rest[0]&^hasCount)+4*int(rest[0]/hasCount) > len(rest) {
			return false
		}
		_, count, size := nextWord(packed)
		if count < 1 || count > MaxCount {
			return false
		}
		packed = packed[size:]
	}
	return true
}
