package corpus

import (
	"math"
	"math/bits"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
)

// shingleWords is the length of a run of words that chance does not repeat.
const shingleWords = 5

// A run of words is boilerplate if it is in at least this share of documents.
// Lower shares catch rarer footers, and begin to remove the phrases of real topics.
const (
	shingleShare = 0.005 // a shingle, anywhere in a document
	edgeShare    = 0.15  // a shorter run at the very start or end
	wordShare    = 0.6   // a single word that occurs about once in each document
	neverShare   = 2     // a share that no run reaches

	// commonShare is the share from which a run is removed even where it is most of a document.
	commonShare = 0.25
	// universalShare is the share from which a run tells documents apart so little that it is
	// removed even from a template, such as the prefix of every line of a log.
	universalShare = 0.9
	// minRunDocuments keeps chance from making boilerplate in a small sample.
	minRunDocuments = 10
	// maxRepeatRatio separates a stamp, which is in a document once, from a common
	// topical word. It is the share of Poisson's repeats that a stamp may have.
	maxRepeatRatio = 0.3
	// templateRatio decides that a document is a template, and keeps it whole: it has
	// over this many words for each that is not boilerplate.
	templateRatio = 3
)

// level says how widespread a run of boilerplate is. Snapshots and model files hold these values.
type level uint8

const (
	occasional level = iota
	common           // it reaches commonShare
	universal        // it reaches universalShare
)

func levelOf(share float64) level {
	return level(kernel.Bit(share >= commonShare) + kernel.Bit(share >= universalShare))
}

// Boilerplate is the runs of words that a stream repeats, such as signatures
// and footers. The zero value has none. It does not change once it is found.
type Boilerplate struct {
	runs   map[uint64]level // by hash
	filter *bloomFilter
}

// bloomFilter has one bit for each value of a hash's top 18 bits. It spares most look-ups in the map.
type bloomFilter [1 << 12]uint64

func (f *bloomFilter) add(hash uint64) { f[hash>>52] |= 1 << (hash >> 46 & 63) }

// mayHold is true of every hash for a nil filter.
func (f *bloomFilter) mayHold(hash uint64) bool { return f == nil || f[hash>>52]>>(hash>>46&63)&1 != 0 }

func (b *Boilerplate) add(hash uint64, l level) {
	if b.runs == nil {
		b.runs, b.filter = map[uint64]level{}, new(bloomFilter)
	}
	b.runs[hash] = l
	b.filter.add(hash)
}

// runScanner is the scratch for finding the runs of one document.
type runScanner struct {
	hashes []uint64 // of its words
	counts []int32  // of its words, after a scan without a filter
	runs   []run    // that could be boilerplate
	marks  []level  // for each word, one more than the highest level of the runs that cover it, or zero
	rest   []byte   // the document without them
}

// run is the words from one index up to another. Snapshots hold its hash, so the hashing must not change.
type run struct {
	hash     uint64
	from, to int32
}

// scan finds those runs of a document that the filter may hold.
func (s *runScanner) scan(packed []byte, filter *bloomFilter) {
	s.hashes, s.counts, s.runs = s.hashes[:0], s.counts[:0], s.runs[:0]
	for len(packed) > 0 {
		word, count, size := nextWord(packed)
		s.hashes, packed = append(s.hashes, words.Hash(word)), packed[size:]
		if filter == nil {
			s.counts = append(s.counts, int32(count))
		}
	}
	add := func(hash uint64, from, to int) {
		if filter.mayHold(hash) {
			s.runs = append(s.runs, run{hash, int32(from), int32(to)})
		}
	}
	n, opening, closing, rolling := len(s.hashes), uint64(1), uint64(2), uint64(0)
	for length := 1; length < min(shingleWords, n); length++ {
		opening = bits.RotateLeft64(opening, 9) ^ s.hashes[length-1]
		closing = bits.RotateLeft64(closing, 11) ^ s.hashes[n-length]
		add(opening, 0, length)
		add(closing, n-length, n)
	}
	for i, h := range s.hashes {
		add(h, i, i+1)
		rolling = bits.RotateLeft64(rolling, 7) ^ h
		if i >= shingleWords-1 {
			add(rolling, i+1-shingleWords, i+1)
			rolling ^= bits.RotateLeft64(s.hashes[i+1-shingleWords], 7*(shingleWords-1))
		}
	}
}

// threshold returns the share of documents from which a run is boilerplate.
func (s *runScanner) threshold(r run) float32 {
	switch inside := s.hashes[r.from:r.to]; {
	case len(inside) == shingleWords:
		// In a tiny vocabulary chance does repeat shingles, above all those that hold a word twice.
		if slices.Contains(inside[1:], inside[0]) || slices.Contains(inside[2:], inside[1]) {
			return neverShare
		}
		return shingleShare
	case r.hash == inside[0]:
		return wordShare
	}
	return edgeShare
}

// FindBoilerplate returns the runs that many of the prose documents share.
func FindBoilerplate(docs Docs) Boilerplate {
	type frequency struct {
		documents, occurrences, lastDocument int32
		threshold                            float32
	}
	var (
		s           runScanner
		total       int32
		frequencies = map[uint64]frequency{}
	)
	for _, d := range docs {
		if !d.text.prose {
			continue
		}
		total++
		s.scan(d.text.packed, nil)
		for _, r := range s.runs {
			f := frequencies[r.hash]
			f.occurrences += min(s.counts[r.from], sampledBytes) // which keeps the sum from overflowing
			if f.lastDocument != total {
				f.documents, f.lastDocument, f.threshold = f.documents+1, total, s.threshold(r)
			}
			frequencies[r.hash] = f
		}
	}
	var found Boilerplate
	for hash, f := range frequencies {
		share := float64(f.documents) / float64(total)
		if f.documents < minRunDocuments || share < float64(f.threshold) {
			continue
		}
		// A topical word that is in most documents is often in one twice. Poisson's law says how often.
		expectedRepeats := -math.Log(1-min(share, 0.99))/share - 1
		if f.threshold != wordShare || float64(f.occurrences)/float64(f.documents)-1 < maxRepeatRatio*expectedRepeats {
			found.add(hash, levelOf(share))
		}
	}
	return found
}

// Strip returns a text as it is counted, without the boilerplate.
func (b Boilerplate) Strip(text Text) Text {
	text.packed = b.strip(new(runScanner), text)
	return text
}

// strip returns a text's packed words without the boilerplate, in the memory of
// s if it had any. A text that is little else stays whole, so that a template
// which floods the stream becomes a topic.
func (b Boilerplate) strip(s *runScanner, text Text) []byte {
	if b.runs == nil || !text.prose {
		return text.packed
	}
	s.scan(text.packed, b.filter)
	if len(s.runs) == 0 {
		return text.packed
	}
	s.marks = matrix.Sized(s.marks, len(s.hashes))
	clear(s.marks)
	for _, r := range s.runs {
		l, ok := b.runs[r.hash]
		for i := r.from; ok && i < r.to; i++ {
			s.marks[i] = max(s.marks[i], l+1)
		}
	}
	var outsideAny, outsideCommon, outsideUniversal int
	for _, mark := range s.marks {
		outsideAny += kernel.Bit(mark <= occasional)
		outsideCommon += kernel.Bit(mark <= common)
		outsideUniversal += kernel.Bit(mark <= universal)
	}
	switch {
	case outsideAny == len(s.marks):
		return text.packed
	case outsideAny >= MinWords && templateRatio*outsideAny >= outsideCommon:
		return s.without(text.packed, occasional)
	case outsideCommon >= MinWords:
		return s.without(text.packed, common)
	case outsideUniversal >= MinWords:
		return s.without(text.packed, universal)
	}
	return text.packed
}

// without returns the words that no run of at least a level covers, with a phrase break wherever some were removed.
func (s *runScanner) without(packed []byte, l level) []byte {
	s.rest = s.rest[:0]
	for i := 0; len(packed) > 0; i++ {
		_, count, size := nextWord(packed)
		if s.marks[i] <= l || count > 1 { // A counted word stands for many places of an abridged text.
			if i > 0 && s.marks[i-1] > l && packed[0] != 0 {
				s.rest = append(s.rest, 0)
			}
			s.rest = append(s.rest, packed[:size]...)
		}
		packed = packed[size:]
	}
	return s.rest
}
