package track

import (
	"cmp"
	"math"
	"slices"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/burst"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// A story is described by storyWords keywords. The first leadWords of them are its label, and tell it from others.
	storyWords, leadWords = 20, 6
	// A phrase in its label needs only minStoryPhrase occurrences, since a story has few documents.
	minStoryPhrase = 2

	// A story is open while its latest window holds aliveRatio times its usual count, and at least
	// minAlive documents. The window is at least minAliveWindow long. Stricter values close a story at its first lull.
	aliveRatio, minAlive, minAliveWindow = 2, 2, 100
	// After maxStoryWindows of its window, and at least maxStoryAge documents, a story is no longer news.
	maxStoryWindows, maxStoryAge = 16, 4000

	// A topic explains a story if explainedShare of the lead words are among its explainedRank
	// likeliest. Looser values would report a new story under a broad topic's label.
	explainedShare, explainedRank = 0.8, 10
	// A new topic is about a story if most of the lead words are among its resemblesRank
	// likeliest, or resemblesShare of the keywords' occurrences among its broadRank likeliest.
	resemblesRank, resemblesShare, broadRank = 15, 0.7, 100
	// A topic has a word of another theme if that is among its rivalRank likeliest. More would count words that many topics have.
	rivalRank = 2 * storyWords

	// A topic's burst is a new one once an update brings minRenewed documents of it, at renewedRatio times its highest share so far.
	minRenewed, renewedRatio = 30, 3
)

// Burst is how far some documents exceed their usual number.
type Burst struct {
	Documents, Usual float64
	Began            corpus.Millis
}

// storyState is where a story is in its life.
type storyState int

const (
	emerging storyState = iota // it is listed in the model, under its own id
	inTopic                    // a topic stands for it, and it has that topic's id
	closed                     // it is only remembered, so that its documents raise no second event
)

// story is a burst of related documents.
type story struct {
	key   int32 // marks its documents in the store
	id    int
	state storyState

	term       []string // whose burst began it
	window     int      // in which that was found
	usualShare float64  // of the documents that held the term before
	age        int      // how many documents have been stored since
	peak       float64  // the highest share of an update's documents that has held the term
	burst      Burst

	label     string
	keywords  []corpus.Word // the most telling first, each with its share of their occurrences
	described int           // from how many documents those come
	share     float64       // of the documents in its latest window
}

// describe sets the story's keywords and label from the documents at some places. It
// returns how much they have in common beside the term: the information, in nats, of
// the keywords that one of them shares with another.
func (s *story) describe(store *burst.Store, places []int) (coherence float64) {
	keywords, sequence := store.Describe(places, storyWords)
	if len(keywords) == 0 {
		return 0
	}
	spellings, total := make([]string, len(keywords)), 0
	for i, k := range keywords {
		spellings[i], total = k.Word, total+k.Documents
		if !slices.Contains(s.term, k.Word) {
			coherence += float64(k.Documents-1) / float64(len(places)-1) * math.Log(k.Lift)
		}
	}
	s.keywords, s.described = make([]corpus.Word, len(keywords)), len(places)
	for i, k := range keywords {
		s.keywords[i] = corpus.Word{Word: k.Word, P: float32(k.Documents) / float32(total)}
	}
	before, after := usualNeighbours(1, [][]int32{sequence}, slices.Repeat([]bool{true}, len(keywords)), minStoryPhrase)
	s.label = spell(spellings, phrases(spellings, matrix.Iota(len(s.lead())), before, after, leadWords))
	return coherence
}

// lead returns the keywords that the story is recognised by.
func (s *story) lead() []corpus.Word { return s.keywords[:min(len(s.keywords), leadWords)] }

// follow claims the new documents of an open story, and says whether it is still going on.
func (s *story) follow(store *burst.Store) (alive bool) {
	var lead []string
	for _, w := range s.lead() {
		lead = append(lead, w.Word)
	}
	holdsTerm, holdsLead := store.Matcher(s.term, len(s.term)), store.Matcher(lead, leadWords/2)
	var (
		claimed, added float64 // weights
		places         []int
	)
	for _, place := range store.Added() {
		d := store.At(place)
		if d.Time < s.burst.Began {
			break
		}
		s.age, added = s.age+1, added+float64(d.Weight)
		if holdsTerm(d) || holdsLead(d) {
			claimed, places = claimed+float64(d.Weight), append(places, place)
		}
	}
	share := s.shareOfUpdate(store)
	if s.state == inTopic && share >= renewedRatio*s.peak {
		s.release(store)
		return false
	}
	for _, place := range places {
		store.At(place).Story = cmp.Or(store.At(place).Story, s.key)
	}
	s.burst.Documents, s.burst.Usual, s.peak = s.burst.Documents+claimed, s.burst.Usual+s.usualShare*added, max(s.peak, share)

	var weight, within float64
	places = places[:0]
	for place := range min(store.Len(), max(s.window, minAliveWindow)) {
		d := store.At(place)
		weight += float64(d.Weight)
		if d.Story == s.key || holdsTerm(d) {
			places, within = append(places, place), within+float64(d.Weight)
		}
	}
	s.share = within / max(1, weight)
	if len(places) < minAlive {
		return false
	}
	if len(places) >= 2*s.described {
		s.describe(store, places)
	}
	return s.share >= min(aliveRatio*s.usualShare, 0.5) && s.age < max(maxStoryAge, maxStoryWindows*s.window)
}

// shareOfUpdate returns the share of the new documents that hold the term, or zero if they are too few to tell.
func (s *story) shareOfUpdate(store *burst.Store) float64 {
	holdsTerm, count := store.Matcher(s.term, len(s.term)), 0
	for _, place := range store.Added() {
		if holdsTerm(store.At(place)) {
			count++
		}
	}
	if count < minRenewed {
		return 0
	}
	return float64(count) / float64(len(store.Added()))
}

// release gives up the story's documents, so that they can begin another.
func (s *story) release(store *burst.Store) {
	for place := range store.Len() {
		if d := store.At(place); d.Story == s.key {
			d.Story = 0
		}
	}
}

// topic returns the story in the shape of a topic.
func (s *story) topic() Topic {
	words := slices.Clone(s.keywords)
	slices.SortStableFunc(words, func(a, b corpus.Word) int { return cmp.Compare(b.P, a.P) })
	return Topic{ID: s.id, Label: s.label, Share: min(1, s.usualShare), RecentShare: s.share, Words: words, Burst: new(s.burst)}
}

// explainedBy says whether a topic, given by its likeliest words, already tells all that the story does.
func (s *story) explainedBy(words []corpus.Word) bool {
	return float64(shared(s.lead(), words, explainedRank)) >= explainedShare*float64(len(s.lead()))
}

// resembles says whether a new topic is about the story. That takes less than explaining it, as the topic may be broader.
func (s *story) resembles(words []corpus.Word) bool {
	return 2*shared(s.lead(), words, resemblesRank) > len(s.lead()) || covered(s.keywords, words, broadRank) >= resemblesShare
}

// outweighs says whether a topic, given by its likeliest words, is more about the story than about any of some rival themes.
// An old topic that takes in a story's documents can change enough to lose its id, and yet be mostly what it was.
func (s *story) outweighs(rivals [][]corpus.Word, words []corpus.Word) bool {
	top := words[:min(len(words), storyWords)]
	rest := slices.DeleteFunc(slices.Clone(top), func(w corpus.Word) bool { return among(w, s.keywords, storyWords) })
	own := probability(top, s.keywords, storyWords)
	return own > 0 && !slices.ContainsFunc(rivals, func(rival []corpus.Word) bool { return probability(rest, rival, rivalRank) >= own })
}
