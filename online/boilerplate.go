package online

import (
	"math"
	"slices"

	"github.com/streamd/streamd/internal/matrix"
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

// boilerplate is the hashes of the runs of words that a stream repeats, such
// as signatures and footers. A hash maps to whether the run is very common.
type boilerplate map[uint64]bool

// stripper is the scratch for one document.
type stripper struct {
	hashes []uint64 // of its words
	marks  []uint8
	rest   []byte
}

// read hashes a document's words (FNV-1a). Stored boilerplate depends on the hashes.
func (s *stripper) read(packed []byte) {
	s.hashes = s.hashes[:0]
	for len(packed) > 0 {
		word, _, size := nextWord(packed)
		h := uint64(0xcbf29ce484222325)
		for _, c := range word {
			h = (h ^ uint64(c)) * 0x100000001b3
		}
		s.hashes, packed = append(s.hashes, h), packed[size:]
	}
}

// runs calls use with every run of words that could be boilerplate, and the share at which it is.
func (s *stripper) runs(use func(hash uint64, from, to int, share float64)) {
	const opening, closing, within = 1, 2, 3
	hash := func(kind uint64, from, to int) uint64 {
		for _, h := range s.hashes[from:to] {
			kind = (kind ^ h) * 0x9e3779b97f4a7c15
			kind ^= kind >> 32
		}
		return kind
	}
	n := len(s.hashes)
	for length := 1; length < min(shingle, n); length++ {
		use(hash(opening, 0, length), 0, length, edgeShare)
		use(hash(closing, n-length, n), n-length, n, edgeShare)
	}
	for i, h := range s.hashes {
		use(h, i, i+1, wordShare)
		// Among very few words, chance does repeat runs: those with a word twice, above all.
		if end := i + shingle; end <= n && !slices.Contains(s.hashes[i+1:end], h) && !slices.Contains(s.hashes[i+2:end], s.hashes[i+1]) {
			use(hash(within, i, end), i, end, runShare)
		}
	}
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
		s.read(d.packed)
		s.runs(func(hash uint64, _, _ int, share float64) {
			t := tallies[hash]
			if t.occurrences++; t.last != total {
				t.documents, t.last, t.share = t.documents+1, total, float32(share)
			}
			tallies[hash] = t
		})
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
			found[hash] = share >= commonShare
		}
	}
	return found
}

// strip returns a document without its boilerplate, in s if it had any. A
// document that is little else stays whole: then the template is its theme.
func (b boilerplate) strip(s *stripper, doc passage) []byte {
	if len(b) == 0 || !doc.prose {
		return doc.packed
	}
	const rare, common = 1, 2
	s.read(doc.packed)
	s.marks = matrix.Sized(s.marks, len(s.hashes))
	clear(s.marks)
	s.runs(func(hash uint64, from, to int, _ float64) {
		if isCommon, ok := b[hash]; ok {
			for i := from; i < to; i++ {
				if s.marks[i] |= rare; isCommon {
					s.marks[i] |= common
				}
			}
		}
	})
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
