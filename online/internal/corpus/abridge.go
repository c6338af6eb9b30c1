package corpus

import (
	"hash/crc32"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
)

const (
	// sampledBytes is the most that a sample keeps of a document. More would give the rare
	// words of long documents better counts, and costs memory and snapshot size.
	sampledBytes = 8 << 10
	// The opening and the closing of a longer one stay in order, for its phrases and its
	// boilerplate. They take this much, and leave the rest for the counts of its middle.
	openingBytes, closingBytes = 2 << 10, 512
	// countBytes is the size of a count in a packed text.
	countBytes = 4
)

// abridged returns a copy of t that takes at most sampledBytes, and in which all of t counts.
//
// The middle of a long text becomes a list of distinct words with their counts. If that is still too
// long, the rarest words are sampled, and each that is kept stands for those that are not.
func (t Text) abridged() Text {
	if len(t.packed) <= sampledBytes {
		t.packed = append([]byte{}, t.packed...)
		return t
	}
	var (
		table          words.Table
		middle         []tally
		opening, at    int
		leastInOpening = max(openingBytes, len(t.Beginning().packed))
	)
	for len(t.packed)-at > closingBytes {
		word, count, size := nextWord(t.packed[at:])
		if at < leastInOpening {
			opening += size
		} else if id := int(table.Add(word)); id < len(middle) {
			middle[id].count = min(middle[id].count+count, MaxCount)
		} else {
			middle = append(middle, tally{word, count})
		}
		at += size
	}
	closing := t.packed[at:]
	room, seed := sampledBytes-opening-len(closing)-1, int(crc32.ChecksumIEEE(closing)>>1)
	step := 1
	for sizeOf(middle, step, seed) > room {
		step += 1 + step/4
	}
	b := Builder{packed: append(make([]byte, 0, sampledBytes+MaxWordBytes), t.packed[:opening]...)}
	thin(middle, step, seed, func(word []byte, count int) {
		b.breakBefore = true
		b.Add(word, count)
	})
	if len(closing) > 0 && closing[0] != 0 {
		b.packed = append(b.packed, 0)
	}
	t.packed = slices.Concat(b.packed, closing)
	return t
}

// tally is a word, and how often it occurs.
type tally struct {
	word  []byte
	count int
}

// thin visits each word that occurs at least step times, with its count. Of the others it visits a
// systematic sample, in proportion to their counts, with the count step. So each count is unbiased.
func thin(list []tally, step, seed int, visit func(word []byte, count int)) {
	carried := seed % step
	for _, w := range list {
		if w.count >= step {
			visit(w.word, w.count)
			continue
		}
		carried += w.count
		if carried >= step {
			carried -= step
			visit(w.word, step)
		}
	}
}

// sizeOf returns the packed size of what thin visits, with a phrase break before each word.
func sizeOf(list []tally, step, seed int) (size int) {
	thin(list, step, seed, func(word []byte, count int) {
		size += 2 + len(word) + countBytes*min(1, count-1)
	})
	return size
}
