package example

import (
	"cmp"
	"math"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// leadingWords is how many of a topic's words its documents are found by. More find the documents of a broad topic better, and slow the pass.
	leadingWords = 32
	// shortlistSize is how many documents are considered for a topic. More give more varied examples, and each costs an inference.
	shortlistSize = 12
	// lengthOffset is added to a document's length in its score. Less would favour a fragment that happens to hold two leading words.
	lengthOffset = 20
	// bareFactor lowers the score of a document without an excerpt, for a stream in which only the newer ones have theirs.
	bareFactor = 0.1
	// shards is how many runs the documents are scanned in. It bounds the parallelism, and is fixed so that the workers do not change a result.
	shards = 8
)

// candidate is a document that holds some of a topic's leading words.
type candidate struct {
	doc   int
	mass  float64 // of its match
	score float64 // the mass over the square root of the document's length, much as in a cosine

	signature signature
}

// signature is a one-permutation MinHash of a document's words: the greatest hash in each bin, or zero if there is none.
type signature [32]uint16

func signatureOf(text corpus.Text) (s signature) {
	for word := range text.All {
		hash := words.Hash(word)
		bin := &s[hash%uint64(len(s))]
		*bin = max(*bin, uint16(hash>>48)|1)
	}
	return s
}

// similarity estimates the Jaccard similarity of two documents.
func (s *signature) similarity(other *signature) float64 {
	var same, used int
	for i, hash := range s {
		used += kernel.Bit(hash|other[i] != 0)
		same += kernel.Bit(hash != 0 && hash == other[i])
	}
	return float64(same) / float64(max(1, used))
}

// shortlist is the best candidates, best first. Of several copies it has only one, so that they cannot fill it.
type shortlist []candidate

func better(a, b candidate) int {
	return cmp.Or(cmp.Compare(b.score, a.score), cmp.Compare(b.doc, a.doc))
}

// admits says whether a candidate scores high enough, whatever its signature.
func (s shortlist) admits(c candidate) bool {
	return len(s) < shortlistSize || better(c, s[len(s)-1]) < 0
}

func (s shortlist) with(c candidate) shortlist {
	isCopy := func(other candidate) bool { return c.signature.similarity(&other.signature) >= copySimilarity }
	at, _ := slices.BinarySearchFunc(s, c, better)
	if slices.ContainsFunc(s[:at], isCopy) {
		return s
	}
	s = slices.Insert(slices.DeleteFunc(s, isCopy), at, c)
	return s[:min(len(s), shortlistSize)]
}

// index is an inverted index of the topics' leading words.
type index struct {
	words    words.Table
	postings [][]posting // by word
}

type posting struct {
	topic  int32
	weight float64
}

func newIndex(topics [][]corpus.Word) *index {
	x := new(index)
	for j, topic := range topics {
		for _, w := range topic[:min(len(topic), leadingWords)] {
			id := x.words.Add([]byte(w.Word))
			if int(id) == len(x.postings) {
				x.postings = append(x.postings, nil)
			}
			x.postings[id] = append(x.postings[id], posting{int32(j), math.Sqrt(float64(w.P))})
		}
	}
	return x
}

// match is the leading words of a topic that a document holds.
type match struct {
	words int
	mass  float64 // the sum of the square roots of their probabilities
}

// matcher finds the matches of one document after another.
type matcher struct {
	*index
	matches []match // by topic
	touched []int32 // the topics for which that is not zero
	lastDoc []int   // that held each word of the index, plus one
}

// scan sets m.matches and m.touched, and returns the text's length.
func (m *matcher) scan(doc int, text corpus.Text) (length int) {
	for _, j := range m.touched {
		m.matches[j] = match{}
	}
	m.touched = m.touched[:0]
	for word := range text.All {
		length++
		id, ok := m.words.Find(word)
		if !ok || m.lastDoc[id] == doc+1 {
			continue
		}
		m.lastDoc[id] = doc + 1
		for _, p := range m.postings[id] {
			found := &m.matches[p.topic]
			if found.words == 0 {
				m.touched = append(m.touched, p.topic)
			}
			found.words, found.mass = found.words+1, found.mass+p.weight
		}
	}
	return length
}

// search is a choice of examples for some topics, among some documents.
type search struct {
	workers   par.Workers
	topics    [][]corpus.Word
	documents int
	text      func(doc int) corpus.Text
	eligible  func(doc, topic int, m match) bool
}

// shortlists returns one for each topic.
func (q search) shortlists() []shortlist {
	x, parts := newIndex(q.topics), make([][]shortlist, shards)
	q.workers.For(shards, 1, func(_, i, _ int) { parts[i] = q.scan(x, i*q.documents/shards, (i+1)*q.documents/shards) })
	lists := parts[0]
	for _, part := range parts[1:] {
		for j, list := range part {
			for _, c := range list {
				lists[j] = lists[j].with(c)
			}
		}
	}
	return lists
}

// scan returns the shortlists of a run of documents. It passes over those without a source.
func (q search) scan(x *index, from, to int) []shortlist {
	lists, m := make([]shortlist, len(q.topics)), matcher{index: x, matches: make([]match, len(q.topics)), lastDoc: make([]int, x.words.Len())}
	for doc := from; doc < to; doc++ {
		text := q.text(doc)
		if text.Source() == nil {
			continue
		}
		scale := 1 / math.Sqrt(float64(m.scan(doc, text)+lengthOffset))
		if len(text.Source().Excerpt) == 0 {
			scale *= bareFactor
		}
		c := candidate{doc: doc, signature: signatureOf(text)}
		for _, j := range m.touched {
			c.mass, c.score = m.matches[j].mass, scale*m.matches[j].mass
			if lists[j].admits(c) && q.eligible(doc, int(j), m.matches[j]) {
				lists[j] = lists[j].with(c)
			}
		}
	}
	return lists
}
