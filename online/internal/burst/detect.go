package burst

import (
	"cmp"
	"math"
	"slices"

	"github.com/streamd/streamd/internal/num/par"
)

// wordBonus is added to a single word's score, in nats. There are far fewer words than pairs, so fewer stand out by chance.
const wordBonus = 2

// usualPairs is how many pairs of words a store of short texts holds. With more, chance gives
// higher scores, so a pair's score is lowered by the logarithm of the excess (Bonferroni).
const usualPairs = 2e6

// Burst is a term whose frequency has risen.
type Burst struct {
	Term       []string // one word or two, in alphabetical order
	Score      float64
	Window     int     // how many of the newest documents it is in
	Weight     float64 // of all of those
	UsualShare float64 // of them that would usually hold the term
	Places     []int   // of those that do
}

// index is the store reduced to the words that could burst: those that are in a
// new document, and often enough in the longest window. They are numbered afresh.
type index struct {
	words            []int32 // their numbers in the dictionary
	byDoc, byWord    []uint16
	docEnds, wordEnd []int32 // where each list in those ends, after a leading zero
}

func (x *index) wordsOf(place uint16) []uint16 {
	return x.byDoc[x.docEnds[place]:x.docEnds[int(place)+1]]
}
func (x *index) docsOf(word int) []uint16 { return x.byWord[x.wordEnd[word]:x.wordEnd[word+1]] }

func (s *Store) index(longest int) *index {
	x, numbers := &index{docEnds: make([]int32, 1, len(s.docs)+1), wordEnd: []int32{0}}, make([]int32, len(s.frequency))
	for _, d := range s.docs[:longest] {
		for _, t := range d.tokens {
			numbers[t.word()]--
		}
	}
	// From here on, a positive entry is a word's new number plus one.
	for _, place := range s.added {
		for _, t := range s.docs[place].tokens {
			if id := t.word(); place < longest && -numbers[id] >= minDocuments && len(x.words) < math.MaxUint16 {
				x.words, x.wordEnd = append(x.words, id), append(x.wordEnd, x.wordEnd[len(x.words)]+s.frequency[id])
				numbers[id] = int32(len(x.words))
			}
		}
	}
	entries, next := x.wordEnd[len(x.words)], slices.Clone(x.wordEnd)
	x.byDoc, x.byWord = make([]uint16, 0, entries), make([]uint16, entries)
	for place := range s.docs {
		for _, t := range s.docs[place].tokens {
			if word := numbers[t.word()] - 1; word >= 0 {
				x.byDoc, x.byWord[next[word]] = append(x.byDoc, uint16(word)), uint16(place)
				next[word]++
			}
		}
		x.docEnds = append(x.docEnds, int32(len(x.byDoc)))
	}
	return x
}

// Detect returns the terms that score above a threshold, highest first. Only a
// term of a new document can burst. Of a word's pairs, only the best is reported.
func (s *Store) Detect(workers par.Workers, threshold float64) []Burst {
	const wordsPerTask = 64
	windows := s.windows()
	if len(windows) == 0 {
		return nil
	}
	x, pairs := s.index(windows[len(windows)-1].length), 0
	for i := range s.docs {
		pairs += len(s.docs[i].tokens) * len(s.docs[i].tokens) / 2
	}
	scanners, found := make([]par.Padded[scanner], workers.Count()), make([][]Burst, len(x.words))
	workers.For(len(x.words), wordsPerTask, func(worker, lo, hi int) {
		sc := &scanners[worker].Value
		if sc.store == nil {
			*sc = scanner{
				store: s, index: x, windows: windows, partners: make([]partner, len(x.words)),
				threshold: threshold, pairPenalty: math.Log(max(1, float64(pairs)/usualPairs)),
			}
		}
		for word := lo; word < hi; word++ {
			found[word] = sc.scan(word)
		}
	})
	bursts := slices.Concat(found...)
	slices.SortFunc(bursts, func(a, b Burst) int { return cmp.Or(cmp.Compare(b.Score, a.Score), slices.Compare(a.Term, b.Term)) })
	return slices.CompactFunc(bursts, func(a, b Burst) bool { return slices.Equal(a.Term, b.Term) })
}

// partner is the frequency of a word's pair with another. Its pair with itself is the word alone.
type partner struct {
	frequency
	inNew bool
}

// scanner scores the terms of one word at a time.
type scanner struct {
	store                  *Store
	index                  *index
	windows                []window
	threshold, pairPenalty float64

	partners []partner // zero between words
	frequent []uint16  // the partners that have reached minDocuments
}

// scan returns a word's own burst and that of its best pair, where they are above the threshold.
func (sc *scanner) scan(word int) (bursts []Burst) {
	type candidate struct {
		score      float64
		partner    uint16
		window     *window
		usualShare float64
	}
	docs, all := sc.store.docs, sc.index.docsOf(word)
	for _, place := range all {
		weight := docs[place].Weight
		for _, other := range sc.index.wordsOf(place) {
			sc.partners[other].total += weight
		}
	}
	alone, paired, rest := candidate{score: sc.threshold}, candidate{score: sc.threshold}, all
	for i := range sc.windows {
		w := &sc.windows[i]
		for ; len(rest) > 0 && int(rest[0]) < w.length; rest = rest[1:] {
			sc.count(rest[0])
		}
		for _, other := range sc.frequent {
			p, best, bonus := &sc.partners[other], &paired, -sc.pairPenalty
			if int(other) == word {
				best, bonus = &alone, wordBonus
			}
			if score := w.score(p.frequency); p.inNew && score > 0 && score+bonus > best.score {
				*best = candidate{score + bonus, other, w, w.usualShare(p.frequency)}
			}
		}
	}
	for _, place := range all {
		for _, other := range sc.index.wordsOf(place) {
			sc.partners[other] = partner{}
		}
	}
	sc.frequent = sc.frequent[:0]

	for _, c := range []candidate{alone, paired} {
		if c.window == nil {
			continue
		}
		term := []string{sc.store.spell(sc.index.words[word]), sc.store.spell(sc.index.words[c.partner])}
		slices.Sort(term)
		b := Burst{Term: slices.Compact(term), Score: c.score, Window: c.window.length, Weight: c.window.weight, UsualShare: c.usualShare}
		for _, place := range all {
			if int(place) < b.Window && slices.Contains(sc.index.wordsOf(place), c.partner) {
				b.Places = append(b.Places, int(place))
			}
		}
		bursts = append(bursts, b)
	}
	return bursts
}

// count adds a document of the window to the frequencies of its pairs.
func (sc *scanner) count(place uint16) {
	d := &sc.store.docs[place]
	for _, other := range sc.index.wordsOf(place) {
		p := &sc.partners[other]
		p.count, p.weight, p.inNew = p.count+1, p.weight+d.Weight, p.inNew || d.isNew
		if p.count == minDocuments {
			sc.frequent = append(sc.frequent, other)
		}
	}
}
