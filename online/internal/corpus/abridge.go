package corpus

import (
	"hash/crc32"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
)

const (
	// sampledBytes is the most that a sample keeps of most documents. More would give the rare
	// words of long documents better counts, and costs memory and snapshot size.
	sampledBytes = 8 << 10
	// The nth document of a stream may keep earlyBytes / n, up to maxSampledBytes, since a few reports
	// or books have no other documents to make up for what is left out. That adds under 32 MiB in all.
	earlyBytes, maxSampledBytes = 8 << 20, 256 << 10
	// The opening and the closing of a longer one stay in order, for its phrases and its
	// boilerplate. They take this much, and leave the rest for the counts of its middle.
	openingBytes, closingBytes = 2 << 10, 512
	// countBytes is the size of a count in a packed text.
	countBytes = 4
)

// roomFor returns how many bytes a sample keeps of the document with a number.
func roomFor(number uint64) int {
	return int(min(maxSampledBytes, max(sampledBytes, earlyBytes/max(1, number))))
}

// Abridged returns the documents with the same room for each, wherever it came in the stream.
func (docs Docs) Abridged() Docs {
	docs = slices.Clone(docs)
	for i, d := range docs {
		if len(d.text.packed) > sampledBytes {
			docs[i].text = d.text.abridged(sampledBytes)
		}
	}
	return docs
}

// abridged returns a copy of t that takes at most room bytes, and in which all of t counts.
//
// Between the opening and the closing, each passage becomes a list of distinct words with their counts. If
// that is still too long, the rarest words are sampled, and each that is kept stands for those that are not.
func (t Text) abridged(room int) Text {
	if len(t.packed) <= room {
		t.packed = append([]byte{}, t.packed...)
		return t
	}
	t.passages = uint8(min(t.countPassages(), room/minPassageBytes))
	opening, middle, closing := t.tallied()
	room -= len(opening) + 1 + len(closing)
	step, seed := 1, int(crc32.ChecksumIEEE(closing)>>1)
	for sizeOf(middle, step, seed) > room {
		step += 1 + step/4
	}
	b := Builder{packed: slices.Clone(opening)}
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

// tallied returns the packed opening and closing of a long text, and the counts between them, passage by passage.
func (t Text) tallied() (opening []byte, middle []tally, closing []byte) {
	at, leastInOpening := 0, max(openingBytes, len(t.Beginning().packed))
	for _, passage := range t.appendPassages(nil) {
		var table words.Table
		first := len(middle)
		for end := at + len(passage.packed); at < end && len(t.packed)-at > closingBytes; {
			word, count, size := nextWord(t.packed[at:])
			if at < leastInOpening {
				opening = t.packed[:at+size]
			} else if i := first + int(table.Add(word)); i < len(middle) {
				middle[i].count = min(middle[i].count+count, MaxCount)
			} else {
				middle = append(middle, tally{word, count})
			}
			at += size
		}
	}
	return opening, middle, t.packed[at:]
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
