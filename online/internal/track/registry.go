package track

import (
	"cmp"
	"slices"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/refine"
)

const (
	// The registry remembers minRetired retired topics, or twice the live ones if
	// that is more. More would let older themes return under their ids, and slow matching.
	minRetired = 100
	// A topic is fading when its share is fadingRatio times its recent share. It then
	// rests on fewer and fewer documents, so its signature stays as it was.
	fadingRatio = 2
	// maxCandidates is the most stories that one solve tries as topics. Each slows its first sweep.
	maxCandidates = 5
)

// Topic is a topic of a model. Package online documents the fields.
type Topic struct {
	ID                        int
	Label                     string
	Share, RecentShare, Moved float64
	Words                     []corpus.Word
	Burst                     *Burst
	Pinned                    bool
}

// entry is what the registry remembers of an id.
type entry struct {
	id        int
	signature []corpus.Word // the likeliest words of late, by which the topic is recognised
	origin    []corpus.Word // the same when the id was given, which is what the id promises
}

// Registry gives topics and stories their ids, from one series. The zero value has given none.
type Registry struct {
	nextID  int
	live    []entry
	retired []entry // the longest gone first
	stories stories

	pins        []pinned
	pinsChanged bool
	// formerIDs is the number of ids that were given under the word rules of the first release.
	formerIDs int
}

// NextID returns the lowest id that has not been given.
func (r *Registry) NextID() int { return r.nextID }

// Reserve keeps the ids below next from being given from now on.
func (r *Registry) Reserve(next int) { r.nextID = max(r.nextID, next) }

func (r *Registry) newID() int {
	r.nextID++
	return r.nextID - 1
}

// Incumbents says which of the topics continue one of the last model.
func (r *Registry) Incumbents(t *refine.Topics) []bool {
	incumbents := make([]bool, t.Matrix.Cols)
	for j, at := range match(t, r.live, len(r.live), func(*entry, int) bool { return true }) {
		incumbents[j] = at >= 0
	}
	return incumbents
}

// Candidates returns the words of the open stories that have lasted beyond their
// first window, and have at least so many documents. They may deserve a topic.
func (r *Registry) Candidates(minDocuments float64) (candidates [][]corpus.Word) {
	for _, s := range r.stories.emerging() {
		if s.age >= s.window && s.burst.Documents-s.burst.Usual >= minDocuments && len(candidates) < maxCandidates {
			candidates = append(candidates, s.keywords)
		}
	}
	return candidates
}

// Solution is what the registry needs to name the topics of a solve.
type Solution struct {
	Topics    *refine.Topics
	Sequences [][]int32 // the sample's words in order, for phrases
	Weight    float64   // of the whole stream, in new documents
	Previous  []Topic   // the last model's, or nil
	Workers   par.Workers
}

// Name returns the topics with their ids and labels, in falling share. A topic
// takes the id of the live topic that it continues, or else of an open story that
// it resembles, or else of a retired topic, or else a new one. A pinned topic has its own.
func (r *Registry) Name(s Solution) []Topic { return r.name(s, s.Topics.Distributions(s.Workers)) }

// name is Name, given each column's words in falling probability.
func (r *Registry) name(s Solution, words [][]corpus.Word) (topics []Topic) {
	known, retiredThemes := slices.Concat(r.live, r.retired), make([][]corpus.Word, len(r.retired))
	for i, e := range r.retired {
		retiredThemes[i] = e.origin
	}
	pins, emptyPins := r.namePins(s)
	matches := match(s.Topics, known, len(r.live), func(e *entry, column int) bool {
		return pins[column] == nil && e.stillMeans(r.inWordsOf(e, words[column]), s.Weight*s.Topics.Shares[column]) && !r.stories.separate(e, words[column], retiredThemes)
	})
	previous, previousThemes := byID(s.Previous), wordsOf(s.Previous)
	byColumn := describe(s, words, func(column int) *Topic {
		if p := pins[column]; p != nil {
			return previous[p.id]
		}
		if matches[column] < 0 {
			return nil
		}
		return previous[known[matches[column]].id]
	})
	columns := matrix.Iota(len(byColumn))
	slices.SortStableFunc(columns, func(a, b int32) int { return cmp.Compare(byColumn[b].Share, byColumn[a].Share) })

	var live []entry
	taken, open := make([]bool, len(known)), r.stories.emerging()
	for _, j := range columns {
		t, at := byColumn[j], matches[j]
		if p := pins[int(j)]; p != nil {
			t.ID, t.Label, t.Pinned = p.id, p.Name, true
			topics = append(topics, t)
			continue
		}
		signature := slices.Clone(t.Words[:min(len(t.Words), signatureWords)])
		e := entry{signature: signature, origin: signature}
		story := slices.IndexFunc(open, func(o *story) bool { return o.resembles(t.Words) && o.outweighs(previousThemes, t.Words) })
		switch {
		case at >= 0 && (at < len(r.live) || story < 0):
			e, taken[at] = known[at], true
			if t.RecentShare >= t.Share/fadingRatio {
				e.signature = signature
			}
		case story >= 0:
			e.id = open[story].id
			open = slices.Delete(open, story, story+1)
		default:
			e.id = r.newID()
		}
		t.ID = e.id
		topics, live = append(topics, t), append(live, e)
	}

	var retired, leaving []entry
	for i, e := range known {
		switch {
		case taken[i]:
		case i >= len(r.live):
			retired = append(retired, e)
		default:
			leaving = append(leaving, e)
		}
	}
	retired = append(retired, leaving...)
	r.live, r.retired = live, retired[max(0, len(retired)-max(minRetired, 2*len(live))):]
	return append(topics, emptyPins...)
}

// describe returns the topics by column, with all but their ids. The function gives a column's topic in the last model, or nil.
func describe(u Solution, words [][]corpus.Word, previous func(column int) *Topic) []Topic {
	const topicsPerTask = 4
	topics, labels := make([]Topic, len(words)), label(u.Workers, u.Topics, words, u.Sequences)
	u.Workers.For(len(topics), topicsPerTask, func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			topics[j] = Topic{Label: labels[j], Share: u.Topics.Shares[j], RecentShare: u.Topics.Recent.Shares[j], Moved: 1, Words: words[j]}
			if before := previous(j); before != nil {
				topics[j].Moved = totalVariation(before.Words, u.Topics, j)
			}
		}
	})
	return topics
}

// totalVariation returns the distance between a list of words and the topic in a column.
func totalVariation(words []corpus.Word, t *refine.Topics, column int) float64 {
	var shared float64
	for _, w := range words {
		if id, ok := t.Vocabulary.Find(w.Word); ok {
			shared += float64(min(w.P, t.Matrix.Row(int(id))[column]))
		}
	}
	return max(0, 1-shared)
}
