package burst

import (
	"cmp"
	"slices"
	"time"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// The store keeps the latest minStored documents, and up to maxStored while
	// they are within storedSpan of the newest. More would show fainter bursts in a
	// fast stream, and cost memory. A place in the store must fit in 16 bits.
	minStored, maxStored = 8000, 1<<16 - 1
	storedSpan           = corpus.Millis(60 * 24 * time.Hour / time.Millisecond)
	// Where records have no time, it keeps as many as untimedUpdates of the latest size would bring.
	untimedUpdates = 3

	// The dictionary is rebuilt once it has grown by this factor, and by minGrowth words, which drops the words of old documents.
	dictionaryGrowth, minGrowth = 1.5, 10_000
)

// token is a word's number in the dictionary, shifted left. Its lowest bit says that a phrase break comes before it.
type token uint32

func (t token) word() int32 { return int32(t >> 1) }

// Doc is a stored document.
type Doc struct {
	Time   corpus.Millis
	Weight float32 // how many documents it stands for, since a fast stream is sampled
	Story  int32   // the key of the story that has claimed it, or zero

	isNew  bool    // it came with the last Add
	tokens []token // distinct, in the order of the text
}

// Store is the latest documents by record time. The zero value is empty.
type Store struct {
	docs       []Doc // newest first; a document's place is its index
	dictionary words.Table
	rebuiltAt  int     // the dictionary's size when it last held no unused word
	frequency  []int32 // in how many documents each word is
	added      []int   // the places of the new documents
}

// Len returns the number of documents.
func (s *Store) Len() int { return len(s.docs) }

// MeanLength returns the mean number of distinct words that are stored of a document.
func (s *Store) MeanLength() float64 {
	total := 0
	for _, n := range s.frequency {
		total += int(n)
	}
	return float64(total) / float64(max(1, len(s.docs)))
}

// At returns the document at a place, where zero is the newest. It is valid until the next Add.
func (s *Store) At(place int) *Doc { return &s.docs[place] }

// Added returns the places of the documents that the last Add brought, newest first.
func (s *Store) Added() []int { return s.added }

// Add puts documents in their places by record time, and drops the oldest. A
// document without a time, or with a stray one, counts as written at the latest time.
func (s *Store) Add(arrivals []corpus.Arrival, latest corpus.Millis) {
	for _, place := range s.added {
		s.docs[place].isNew = false
	}
	docs := make([]Doc, 0, len(arrivals))
	for _, a := range slices.Backward(arrivals) {
		docs = append(docs, Doc{Time: min(cmp.Or(a.Time, latest), latest), Weight: float32(a.Weight), isNew: true, tokens: s.intern(a.Text)})
	}
	newestFirst := func(a, b Doc) int { return cmp.Compare(b.Time, a.Time) }
	slices.SortStableFunc(docs, newestFirst)
	// The two sorted lists are merged in place, from the back.
	old := len(s.docs)
	s.docs = append(s.docs, docs...)
	for to := len(s.docs) - 1; len(docs) > 0; to-- {
		if old > 0 && s.docs[old-1].Time <= docs[len(docs)-1].Time {
			old--
			s.docs[to] = s.docs[old]
		} else {
			s.docs[to], docs = docs[len(docs)-1], docs[:len(docs)-1]
		}
	}
	s.evict(latest, len(arrivals))
	s.added = s.added[:0]
	for place := range s.docs {
		if s.docs[place].isNew {
			s.added = append(s.added, place)
		}
	}
}

// intern returns a text's distinct words as tokens, and counts them.
func (s *Store) intern(text corpus.Text) []token {
	var (
		buffer    [corpus.ArrivalWords]token
		tokens    = buffer[:0]
		afterSkip bool
	)
	for word, breakBefore := range text.Phrases {
		id := s.dictionary.Add(word)
		if int(id) == len(s.frequency) {
			s.frequency = append(s.frequency, 0)
		}
		if slices.ContainsFunc(tokens, func(t token) bool { return t.word() == id }) || len(tokens) == cap(tokens) {
			afterSkip = true
			continue
		}
		t := token(id) << 1
		if breakBefore || afterSkip {
			t |= 1
		}
		tokens, afterSkip = append(tokens, t), false
		s.frequency[id]++
	}
	return slices.Clone(tokens)
}

func (s *Store) evict(latest corpus.Millis, added int) {
	n, limit := len(s.docs), maxStored
	if latest == 0 {
		limit = min(limit, max(minStored, untimedUpdates*added))
	}
	for n > limit || n > minStored && latest-s.docs[n-1].Time > storedSpan {
		n--
		for _, t := range s.docs[n].tokens {
			s.frequency[t.word()]--
		}
	}
	s.docs = slices.Delete(s.docs, n, len(s.docs))
	if float64(s.dictionary.Len()) > dictionaryGrowth*float64(s.rebuiltAt)+minGrowth {
		s.rebuildDictionary()
	}
}

func (s *Store) rebuildDictionary() {
	var (
		dictionary words.Table
		frequency  []int32
		word       []byte
	)
	renumbered := make([]token, len(s.frequency))
	for id, n := range s.frequency {
		if n > 0 {
			word = s.dictionary.Word(word, int32(id))
			renumbered[id], frequency = token(dictionary.Add(word))<<1, append(frequency, n)
		}
	}
	for _, d := range s.docs {
		for i, t := range d.tokens {
			d.tokens[i] = renumbered[t.word()] | t&1
		}
	}
	s.dictionary, s.frequency, s.rebuiltAt = dictionary, frequency, len(frequency)
}

func (s *Store) spell(id int32) string { return string(s.dictionary.Word(nil, id)) }

// Matcher returns a function that says whether a document holds at least so many of some words. It is valid until the next Add.
func (s *Store) Matcher(list []string, atLeast int) func(*Doc) bool {
	var ids []int32
	for _, word := range list {
		if id, ok := s.dictionary.FindString(word); ok {
			ids = append(ids, id)
		}
	}
	return func(d *Doc) bool {
		found := 0
		for _, t := range d.tokens {
			if slices.Contains(ids, t.word()) {
				found++
			}
		}
		return found >= atLeast
	}
}
