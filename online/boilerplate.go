package online

import (
	"math"
	"math/bits"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	shingle = 5 // so many words in a row make a run that chance does not repeat

	// The shares of documents from which words are boilerplate.
	runShare    = 0.005 // a shingle
	edgeShare   = 0.15  // a shorter run that begins or ends them
	wordShare   = 0.6   // a word that occurs about once in each, wherever it stands
	commonShare = 0.25  // from which it is taken out even where it is most of a document
	fewestRuns  = 10    // documents, whatever the share
)

// boilerplate is the hashes of the runs of words that a stream repeats, such as signatures and footers.
type boilerplate struct {
	runs   map[uint64]bool // whether the run is very common
	filter *filter
}

// filter has a bit for each value of the hashes' top bits, which spares most look-ups.
type filter [1 << 12]uint64

func (f *filter) add(hash uint64)         { f[hash>>52] |= 1 << (hash >> 46 & 63) }
func (f *filter) passes(hash uint64) bool { return f == nil || f[hash>>52]>>(hash>>46&63)&1 != 0 }

func (b *boilerplate) add(hash uint64, common bool) {
	if b.runs == nil {
		b.runs, b.filter = map[uint64]bool{}, new(filter)
	}
	b.runs[hash] = common
	b.filter.add(hash)
}

// stripper is the scratch for one document.
type stripper struct {
	hashes []uint64 // of its words
	runs   []run    // that could be boilerplate
	marks  []uint8
	rest   []byte
}

// run is some words in a row. Stored boilerplate depends on how it is hashed.
type run struct {
	hash     uint64
	from, to int32
}

// read finds a document's runs: all, or those that pass a filter.
func (s *stripper) read(packed []byte, filter *filter) {
	s.hashes, s.runs = s.hashes[:0], s.runs[:0]
	for len(packed) > 0 {
		word, _, size := nextWord(packed)
		s.hashes, packed = append(s.hashes, words.Hash(word)), packed[size:]
	}
	add := func(hash uint64, from, to int) {
		if filter.passes(hash) {
			s.runs = append(s.runs, run{hash, int32(from), int32(to)})
		}
	}
	n, opening, closing, rolling := len(s.hashes), uint64(1), uint64(2), uint64(0)
	for length := 1; length < min(shingle, n); length++ {
		opening, closing = bits.RotateLeft64(opening, 9)^s.hashes[length-1], bits.RotateLeft64(closing, 11)^s.hashes[n-length]
		add(opening, 0, length)
		add(closing, n-length, n)
	}
	for i, h := range s.hashes {
		add(h, i, i+1)
		if rolling = bits.RotateLeft64(rolling, 7) ^ h; i >= shingle-1 {
			add(rolling, i+1-shingle, i+1)
			rolling ^= bits.RotateLeft64(s.hashes[i+1-shingle], 7*(shingle-1))
		}
	}
}

// threshold returns the share of documents from which a run is boilerplate.
func (s *stripper) threshold(r run) float32 {
	switch inside := s.hashes[r.from:r.to]; {
	case len(inside) == shingle:
		// Among very few words, chance does repeat runs: those with a word twice, above all.
		if slices.Contains(inside[1:], inside[0]) || slices.Contains(inside[2:], inside[1]) {
			return 2
		}
		return runShare
	case r.hash == inside[0]:
		return wordShare
	}
	return edgeShare
}

func findBoilerplate(docs []kept) boilerplate {
	type tally struct {
		documents, occurrences, last int32
		share                        float32
	}
	var (
		s       stripper
		total   int32
		tallies = map[uint64]tally{}
	)
	for _, d := range docs {
		if !d.prose {
			continue
		}
		total++
		s.read(d.packed, nil)
		for _, r := range s.runs {
			t := tallies[r.hash]
			if t.occurrences++; t.last != total {
				t.documents, t.last, t.share = t.documents+1, total, s.threshold(r)
			}
			tallies[r.hash] = t
		}
	}
	found := boilerplate{}
	for hash, t := range tallies {
		share := float64(t.documents) / float64(total)
		if t.documents < fewestRuns || share < float64(t.share) {
			continue
		}
		// A word of a theme that is in most documents is often in one twice; this is how often, by Poisson's law.
		repeats := -math.Log(1-min(share, 0.99))/share - 1
		if t.share != wordShare || float64(t.occurrences)/float64(t.documents)-1 < 0.3*repeats {
			found.add(hash, share >= commonShare)
		}
	}
	return found
}

// strip returns a document without its boilerplate, in s if it had any. A
// document that is little else stays whole: then the template is its theme.
func (b boilerplate) strip(s *stripper, doc passage) []byte {
	if b.runs == nil || !doc.prose {
		return doc.packed
	}
	const rare, common = 1, 2
	if s.read(doc.packed, b.filter); len(s.runs) == 0 {
		return doc.packed
	}
	s.marks = matrix.Sized(s.marks, len(s.hashes))
	clear(s.marks)
	for _, r := range s.runs {
		isCommon, ok := b.runs[r.hash]
		for i := r.from; ok && i < r.to; i++ {
			if s.marks[i] |= rare; isCommon {
				s.marks[i] |= common
			}
		}
	}
	var own, uncommon int
	for _, mark := range s.marks {
		own, uncommon = own+int(1-mark&rare), uncommon+int(1-mark/common)
	}
	var drop uint8
	switch {
	case own >= MinWords && 3*own >= uncommon:
		drop = rare
	case uncommon >= MinWords:
		drop = common
	}
	if own == len(s.marks) || drop == 0 {
		return doc.packed
	}
	s.rest = s.rest[:0]
	for i, packed := 0, doc.packed; len(packed) > 0; i++ {
		_, _, size := nextWord(packed)
		if s.marks[i]&drop == 0 {
			if i > 0 && s.marks[i-1]&drop != 0 && packed[0] != 0 {
				s.rest = append(s.rest, 0)
			}
			s.rest = append(s.rest, packed[:size]...)
		}
		packed = packed[size:]
	}
	return s.rest
}
