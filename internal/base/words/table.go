// Package words is a hash table that gives each distinct word a number. It must not know how
// text is split into words, or what the numbers are used for.
//
// Looking up a word is the hottest step outside the kernels. Short words are therefore stored
// in the table itself, with no pointer to follow.
package words

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
)

const (
	// slotsPerWord is the least number of slots for each word. More slots mean fewer collisions,
	// and take more cache.
	slotsPerWord = 4
	// minSlots is the size of a new table. It saves a small table its first few doublings.
	minSlots = 64
)

// inline is the length in bytes of the longest word that fits in a Key.
const inline = 15

// Key holds a word of up to 15 bytes, padded with zeros. Its last byte is the word's length plus one.
type Key struct{ low, high uint64 }

// masks has, for each length, the bits of a key that a word fills.
var masks = func() (m [inline + 1]Key) {
	for n := range m {
		m[n] = Key{1<<(8*n) - 1, 1<<(8*max(0, n-8)) - 1}
	}
	return m
}()

// KeyOf returns the key of a word of n bytes. The word is the start of the sixteen bytes that
// low and high hold in little-endian order.
func KeyOf(low, high uint64, n int) Key {
	mask := &masks[n&inline]
	return Key{low & mask.low, high&mask.high | uint64(n+1)<<56}
}

// keyOf returns the key of a short word. It may read past the word's end, within the slice's capacity.
func keyOf(word []byte) Key {
	n := len(word)
	if cap(word) <= inline {
		var padded [inline + 1]byte
		copy(padded[:], word)
		word = padded[:]
	}
	word = word[:inline+1]
	return KeyOf(binary.LittleEndian.Uint64(word), binary.LittleEndian.Uint64(word[8:]), n)
}

func (k Key) mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(k.low^a, k.high^b)
	return hi ^ lo
}

// Hash returns a hash of a word's first 15 bytes. Stored hashes depend on it, so it must not change.
func Hash(word []byte) uint64 {
	return keyOf(word[:min(len(word), inline)]).mix(0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9)
}

// The tables' hash has random seeds, so that nobody can craft a stream whose words collide.
var seedA, seedB = rand.Uint64(), rand.Uint64()

// Table numbers words consecutively from zero. The zero value is an empty table. Any number of
// goroutines may look words up, as long as none calls Add.
type Table struct {
	// index is an open-addressing table of word numbers plus one, with zero for an empty slot. Its
	// load is so low that the first probe nearly always decides, which keeps branches predictable.
	index []int32
	keys  []Key // indexed by number plus one; a long word's key holds only its index in spelled

	long    map[string]int32 // the number plus one of each word that does not fit in a Key
	spelled []string
}

// Len returns the number of words.
func (t *Table) Len() int { return max(0, len(t.keys)-1) }

// slotOf returns the slot that holds k, or else the empty slot where k belongs.
func (t *Table) slotOf(k Key) *int32 {
	for at := int(k.mix(seedA, seedB) * 0x9e3779b97f4a7c15 >> 33); ; at++ {
		slot := &t.index[at&(len(t.index)-1)]
		if there := &t.keys[*slot]; min(uint64(*slot), (there.low^k.low)|(there.high^k.high)) == 0 {
			return slot
		}
	}
}

// NumberOf returns a key's number, or −1.
func (t *Table) NumberOf(k Key) int32 {
	if t.index == nil {
		return -1
	}
	return *t.slotOf(k) - 1
}

// Number returns a word's number, or −1.
func (t *Table) Number(word []byte) int32 {
	if len(word) > inline || t.index == nil {
		return t.long[string(word)] - 1
	}
	return *t.slotOf(keyOf(word)) - 1
}

// Find returns a word's number, if it has one.
func (t *Table) Find(word []byte) (id int32, ok bool) {
	id = t.Number(word)
	return id, id >= 0
}

// FindString is Find for a string.
func (t *Table) FindString(word string) (id int32, ok bool) {
	var buffer [inline + 1]byte
	if len(word) > inline {
		id = t.long[word] - 1
		return id, id >= 0
	}
	return t.Find(buffer[:copy(buffer[:], word)])
}

// Add returns a word's number. A new word gets the next unused one.
func (t *Table) Add(word []byte) int32 {
	if slotsPerWord*len(t.keys) >= len(t.index) {
		t.grow()
	}
	if len(word) > inline {
		if t.long[string(word)] == 0 {
			t.spelled = append(t.spelled, string(word))
			t.long[t.spelled[len(t.spelled)-1]] = int32(len(t.keys))
			t.keys = append(t.keys, Key{low: uint64(len(t.spelled) - 1)})
		}
		return t.long[string(word)] - 1
	}
	k := keyOf(word)
	slot := t.slotOf(k)
	if *slot == 0 {
		*slot, t.keys = int32(len(t.keys)), append(t.keys, k)
	}
	return *slot - 1
}

// Loosen quadruples the number of slots. That pays if most words looked up are absent, because
// each of those that meets an occupied slot costs a mispredicted branch.
func (t *Table) Loosen() {
	t.grow()
	t.grow()
}

func (t *Table) grow() {
	t.index = make([]int32, max(minSlots, 2*len(t.index)))
	if t.keys == nil {
		t.keys, t.long = []Key{{}}, map[string]int32{}
	}
	for id, k := range t.keys {
		if k.high != 0 {
			*t.slotOf(k) = int32(id)
		}
	}
}

// Word returns the word with the given number. It reuses the memory of buffer if that is large enough.
func (t *Table) Word(buffer []byte, id int32) []byte {
	k := t.keys[id+1]
	if k.high == 0 {
		return append(buffer[:0], t.spelled[k.low]...)
	}
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(buffer[:0], k.low), k.high)[:k.high>>56-1]
}
