// Package words numbers words. Looking one up is the hottest step outside the
// kernels, so short words are kept in the table itself, with no pointer to follow.
package words

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
)

// inline is the longest word that a key holds whole.
const inline = 15

// key is a short word padded with zeros, and then its length.
type key struct{ low, high uint64 }

// masks has, for each length, the bits of a key that a word fills.
var masks = func() (m [inline + 1]key) {
	for n := range m {
		m[n] = key{1<<(8*n) - 1, 1<<(8*max(0, n-8)) - 1}
	}
	return m
}()

// keyOf may read past a word's end, within its capacity.
func keyOf(word []byte) key {
	n := len(word)
	if cap(word) <= inline {
		var padded [inline + 1]byte
		copy(padded[:], word)
		word = padded[:]
	}
	word = word[:inline+1]
	mask := masks[n&inline]
	return key{binary.LittleEndian.Uint64(word) & mask.low, binary.LittleEndian.Uint64(word[8:])&mask.high | uint64(n+1)<<56}
}

func (k key) mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(k.low^a, k.high^b)
	return hi ^ lo
}

// Hash returns a hash of a word's first 15 bytes. Stored hashes depend on it, so it must not change.
func Hash(word []byte) uint64 {
	return keyOf(word[:min(len(word), inline)]).mix(0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9)
}

// The tables' hash is secret, so that no stream can make its words collide.
var seedA, seedB = rand.Uint64(), rand.Uint64()

type slot struct {
	key
	id int32
}

// Table gives words the numbers from zero up. The zero value is empty. Any
// number of goroutines may call Find while none calls Add.
type Table struct {
	slots []slot // open addressing; a zero key is free
	long  map[string]int32
	size  int
}

// Len returns the number of words.
func (t *Table) Len() int { return t.size }

func (t *Table) slotOf(k key) *slot {
	mask := uint64(len(t.slots) - 1)
	for at := k.mix(seedA, seedB) * 0x9e3779b97f4a7c15 >> 32; ; at++ {
		if s := &t.slots[at&mask]; s.key == k || s.high == 0 {
			return s
		}
	}
}

// Find returns a word's number.
func (t *Table) Find(word []byte) (id int32, ok bool) {
	if len(word) > inline || t.slots == nil {
		id, ok = t.long[string(word)]
		return id, ok
	}
	s := t.slotOf(keyOf(word))
	return s.id, s.high != 0
}

// FindString is Find for a string.
func (t *Table) FindString(word string) (id int32, ok bool) { return t.Find([]byte(word)) }

// Add returns a word's number, and gives it the next if it has none.
func (t *Table) Add(word []byte) int32 {
	if len(word) > inline {
		id, ok := t.long[string(word)]
		if !ok {
			if t.long == nil {
				t.long = map[string]int32{}
			}
			id = int32(t.size)
			t.long[string(word)] = id
			t.size++
		}
		return id
	}
	if 2*t.size >= len(t.slots) {
		old := t.slots
		t.slots = make([]slot, max(64, 1<<bits.Len(uint(2*t.size))))
		for _, s := range old {
			if s.high != 0 {
				*t.slotOf(s.key) = s
			}
		}
	}
	k := keyOf(word)
	s := t.slotOf(k)
	if s.high == 0 {
		*s = slot{k, int32(t.size)}
		t.size++
	}
	return s.id
}

// All calls yield with every word, in no order. The word lasts only for the call.
func (t *Table) All(yield func(id int32, word []byte) bool) {
	var word [inline + 1]byte
	for _, s := range t.slots {
		binary.LittleEndian.PutUint64(word[:], s.low)
		binary.LittleEndian.PutUint64(word[8:], s.high)
		if s.high != 0 && !yield(s.id, word[:word[inline]-1]) {
			return
		}
	}
	for long, id := range t.long {
		if !yield(id, []byte(long)) {
			return
		}
	}
}
