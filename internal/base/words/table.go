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

// Key is a word of up to 15 bytes, padded with zeros, and then its length plus one.
type Key struct{ low, high uint64 }

// masks has, for each length, the bits of a key that a word fills.
var masks = func() (m [inline + 1]Key) {
	for n := range m {
		m[n] = Key{1<<(8*n) - 1, 1<<(8*max(0, n-8)) - 1}
	}
	return m
}()

// KeyOf returns the key of the first n of sixteen bytes, which are given in little-endian order.
func KeyOf(low, high uint64, n int) Key {
	mask := &masks[n&inline]
	return Key{low & mask.low, high&mask.high | uint64(n+1)<<56}
}

// keyOf may read past a word's end, within its capacity.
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

// The tables' hash is secret, so that no stream can make its words collide.
var seedA, seedB = rand.Uint64(), rand.Uint64()

// Table gives words the numbers from zero up. The zero value is empty. Any
// number of goroutines may look words up while none calls Add.
type Table struct {
	// index has numbers plus one, by open addressing. It is kept so empty that
	// the first probe nearly always decides, and the processor can run ahead.
	index []int32
	keys  []Key // by number plus one; that of a long word has only its place in spelled

	long    map[string]int32
	spelled []string
}

// Len returns the number of words.
func (t *Table) Len() int { return max(0, len(t.keys)-1) }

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

// Add returns a word's number, and gives it the next if it has none.
func (t *Table) Add(word []byte) int32 {
	if 4*len(t.keys) >= len(t.index) {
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

// Loosen makes t four times as empty. It pays where most words looked up are not
// there: one that meets another word in its slot costs a mispredicted branch.
func (t *Table) Loosen() {
	t.grow()
	t.grow()
}

func (t *Table) grow() {
	t.index = make([]int32, max(64, 2*len(t.index)))
	if t.keys == nil {
		t.keys, t.long = []Key{{}}, map[string]int32{}
	}
	for id, k := range t.keys {
		if k.high != 0 {
			*t.slotOf(k) = int32(id)
		}
	}
}

// Word returns the word that has a number, on the memory of buffer if that has room.
func (t *Table) Word(buffer []byte, id int32) []byte {
	k := t.keys[id+1]
	if k.high == 0 {
		return append(buffer[:0], t.spelled[k.low]...)
	}
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(buffer[:0], k.low), k.high)[:k.high>>56-1]
}
