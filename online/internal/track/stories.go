package track

import (
	"cmp"
	"slices"

	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/burst"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// At most maxOpen stories are open, and maxStories remembered. The oldest give way.
	maxOpen, maxStories = 50, 250
	// maxNewStories is the most that one update announces. The rest wait for the next, if they go on.
	maxNewStories = 10
)

// Documents that share a term by chance share little else. So a burst's score gains up to
// coherenceBonus nats, in full where their other words carry fullCoherence nats each.
// A larger bonus would notice more stories of three documents, and more coincidences.
const coherenceBonus, fullCoherence = 4, 1.6

// A burst belongs to a story that has claimed ownedShare of its documents. More would announce each turn of a story as a new one.
const ownedShare = 1.0 / 3

// stories is the stories that are open or remembered, with the documents that they are found in.
type stories struct {
	store   burst.Store
	all     []*story // oldest first
	lastKey int32
}

// follow stores the new documents, and returns the stories that have thereby faded.
func (ss *stories) follow(arrivals []corpus.Arrival, latest corpus.Millis) (faded []*story) {
	ss.store.Add(arrivals, latest)
	open := 0
	for _, s := range slices.Backward(ss.all) {
		if s.state == closed {
			continue
		}
		if open < maxOpen-maxNewStories && s.follow(&ss.store) {
			open++
			continue
		}
		if s.state == emerging {
			faded = append(faded, s)
		}
		s.state = closed
	}
	for len(ss.all) > maxStories-maxNewStories {
		at := slices.IndexFunc(ss.all, func(s *story) bool { return s.state == closed })
		ss.all = slices.Delete(ss.all, at, at+1)
	}
	return faded
}

// detect returns the new stories, which still need their ids. A burst whose
// documents or keywords are largely those of a known story joins that one instead.
func (ss *stories) detect(workers par.Workers, threshold float64) (found []*story) {
	full := fullCoherence * ss.store.MeanLength()
	for _, b := range ss.store.Detect(workers, threshold-coherenceBonus) {
		s := ss.owner(b.Places)
		if s == nil {
			if len(found) == maxNewStories {
				continue
			}
			candidate, coherence := newStory(&ss.store, b)
			if len(candidate.keywords) == 0 || b.Score+coherenceBonus*min(1, coherence/full) < threshold {
				continue
			}
			s = ss.alike(candidate)
			if s == nil {
				ss.lastKey++
				s, candidate.key = candidate, ss.lastKey
				ss.all, found = append(ss.all, s), append(found, s)
			}
		}
		for _, place := range b.Places {
			ss.store.At(place).Story = s.key
		}
	}
	return found
}

// newStory returns the story of a burst, and the coherence of its documents.
func newStory(store *burst.Store, b burst.Burst) (*story, float64) {
	s := &story{term: b.Term, window: b.Window, usualShare: b.UsualShare}
	s.burst = Burst{Usual: b.UsualShare * b.Weight, Began: store.At(b.Places[len(b.Places)-1]).Time}
	for _, place := range b.Places {
		s.burst.Documents += float64(store.At(place).Weight)
	}
	s.share = s.burst.Documents / b.Weight
	s.peak = max(s.share, s.shareOfUpdate(store))
	return s, s.describe(store, b.Places)
}

// owner returns the story that has claimed at least ownedShare of some documents, or nil.
func (ss *stories) owner(places []int) *story {
	counts, best := map[int32]int{}, int32(0)
	for _, place := range places {
		if key := ss.store.At(place).Story; key != 0 {
			counts[key]++
			if counts[key] > counts[best] {
				best = key
			}
		}
	}
	at, known := slices.BinarySearchFunc(ss.all, best, func(s *story, key int32) int { return cmp.Compare(s.key, key) })
	if !known || float64(counts[best]) < ownedShare*float64(len(places)) {
		return nil
	}
	return ss.all[at]
}

// alike returns an open story that has at least half of a candidate's lead keywords, or nil.
func (ss *stories) alike(candidate *story) *story {
	for _, s := range slices.Backward(ss.all) {
		if s.state != closed && 2*shared(candidate.lead(), s.keywords, storyWords) >= len(candidate.lead()) {
			return s
		}
	}
	return nil
}

// emerging returns the stories that are listed in the model, newest first.
func (ss *stories) emerging() (list []*story) {
	for _, s := range slices.Backward(ss.all) {
		if s.state == emerging {
			list = append(list, s)
		}
	}
	return list
}

// separate says whether a story stands between an id and a topic, given by its likeliest words. An id that was given
// during a story may have begun as a mixture of it and an older theme. That gains no new words as it tips from the one
// to the other, so [entry.stillMeans] cannot tell. The story must outweigh the retired themes in both the first signature
// and the topic, or in neither.
func (ss *stories) separate(e *entry, words []corpus.Word, retired [][]corpus.Word) bool {
	return slices.ContainsFunc(ss.all, func(s *story) bool {
		if s.state == closed || s.state == inTopic && s.id != e.id {
			return false
		}
		// A topic can get its id just before the story does, and has then had the lead words from the start.
		during := e.id > s.id || shared(s.lead(), e.origin, rivalRank) == len(s.lead())
		return during && s.outweighs(retired, e.origin) != s.outweighs(retired, words)
	})
}
