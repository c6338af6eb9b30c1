package online

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"
)

// Limits on a document.
const (
	MinWords     = 3       // the fewest words that hold a triple
	MaxWordBytes = 127     // a longer word is left out
	MaxCount     = 1 << 20 // the highest count of one word
)

const (
	counted     = 0x80    // in a word's length byte: a count follows the word
	wordCopy    = 16      // bytes that are copied at one go
	sampleBytes = 8 << 10 // how much of a document the samples keep
)

// Document is a run of words. The zero value is empty, and one can be reused.
type Document struct {
	// Time is when the document was written, or zero if that is not known.
	Time time.Time
	// Prose says that the words are those of a text, in its order. Runs of words
	// that many such documents share are boilerplate, and are kept out of topics.
	Prose bool

	// For each word: a zero if a break comes before it, its length, its bytes and, unless that is one, its count.
	packed []byte
	words  int
	broken bool
}

// Reset empties d.
func (d *Document) Reset() {
	if cap(d.packed) > sampleBytes {
		d.packed = nil
	}
	*d = Document{packed: d.packed[:0]}
}

// Add appends count occurrences of a word. It leaves out a word that is empty
// or too long and a count below one, and holds a count to MaxCount.
func (d *Document) Add(word []byte, count int) {
	if len(word) == 0 || len(word) > MaxWordBytes || count < 1 {
		return
	}
	count = min(count, MaxCount)
	d.words += count
	at := len(d.packed)
	if cap(d.packed)-at < 2+len(word)+wordCopy {
		d.packed = slices.Grow(d.packed, 2+len(word)+wordCopy)
	}
	out := d.packed[:cap(d.packed)]
	out[at] = 0
	at, d.broken = at+bit(d.broken), false
	if out[at] = byte(len(word)); len(word) <= wordCopy && cap(word) >= wordCopy {
		head := [wordCopy]byte(word[:wordCopy])
		*(*[wordCopy]byte)(out[at+1:]) = head
	} else {
		copy(out[at+1:], word)
	}
	if d.packed = out[:at+1+len(word)]; count > 1 {
		out[at] |= counted
		d.packed = binary.LittleEndian.AppendUint32(d.packed, uint32(count))
	}
}

// bit compiles to no branch.
func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// Break says that the next word does not follow straight on the last, so the two are no phrase.
func (d *Document) Break() { d.broken = d.words > 0 }

// Len returns the number of words, repeats included.
func (d *Document) Len() int { return d.words }

// All calls yield with each word and count, as they were added.
func (d *Document) All(yield func(word []byte, count int) bool) {
	for rest := d.packed; len(rest) > 0; {
		word, count, size := nextWord(rest)
		if !yield(word, count) {
			return
		}
		rest = rest[size:]
	}
}

// passage is a document's words, packed.
type passage struct {
	packed []byte
	prose  bool
}

// head returns a copy of as much of d as a sample keeps.
func (d *Document) head() passage {
	end := len(d.packed)
	if end > sampleBytes {
		for end = 0; end < sampleBytes; {
			_, _, size := nextWord(d.packed[end:])
			end += size
		}
	}
	return passage{append([]byte{}, d.packed[:end]...), d.Prose}
}

// nextWord reads the first word of a packed document, and says how many bytes it takes.
func nextWord(packed []byte) (word []byte, count, size int) {
	start := 1 + bit(packed[0] == 0)
	length := packed[start-1]
	size = start + int(length&^counted)
	if length&counted == 0 {
		return packed[start:size], 1, size
	}
	return packed[start:size], int(binary.LittleEndian.Uint32(packed[size:])), size + 4
}

// wellPacked says whether nextWord can read all of packed.
func wellPacked(packed []byte) bool {
	for len(packed) > 0 {
		rest := bytes.TrimPrefix(packed, []byte{0})
		if len(rest) == 0 || rest[0]&^counted == 0 || 1+int(rest[0]&^counted)+4*int(rest[0]/counted) > len(rest) {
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
