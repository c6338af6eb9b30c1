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
)

// Topic is a topic of a model. Package online documents the fields.
type Topic struct {
	ID                        int
	Label                     string
	Share, RecentShare, Moved float64
	Words                     []corpus.Word
}

// entry is what the registry remembers of an id.
type entry struct {
	id        int
	signature []corpus.Word // the likeliest words, by which the topic is recognised
	surging   bool
}

// Registry gives topics their ids. The zero value has given none.
type Registry struct {
	nextID  int
	live    []entry
	retired []entry // the longest gone first
}

// Incumbents says which of the topics continue one of the last model.
func (r *Registry) Incumbents(t *refine.Topics) []bool {
	incumbents := make([]bool, t.Matrix.Cols)
	for j, at := range match(t, r.live, len(r.live)) {
		incumbents[j] = at >= 0
	}
	return incumbents
}

// Update is what the registry needs to name the topics of a solve.
type Update struct {
	Topics        *refine.Topics
	Sequences     [][]int32 // the sample's words in order, for phrases
	Previous      []Topic   // the last model's, or nil
	StreamChanged bool      // the drift test has fired of late
	Workers       par.Workers
}

// Update returns the topics with their ids and labels, in falling share, and the events since the last model.
func (r *Registry) Update(u Update) (topics []Topic, events []Event) {
	known, previous := slices.Concat(r.live, r.retired), map[int]*Topic{}
	for i, t := range u.Previous {
		previous[t.ID] = &u.Previous[i]
	}
	matches, taken := match(u.Topics, known, len(r.live)), make([]bool, len(known))
	byColumn := describe(u, func(column int) *Topic {
		if matches[column] < 0 {
			return nil
		}
		return previous[known[matches[column]].id]
	})
	report := func(c change) {
		c.streamChanged = u.StreamChanged
		if e, ok := c.event(); ok && u.Previous != nil {
			events = append(events, e)
		}
	}

	columns := matrix.Iota(len(byColumn))
	slices.SortStableFunc(columns, func(a, b int32) int { return cmp.Compare(byColumn[b].Share, byColumn[a].Share) })
	var live []entry
	for _, j := range columns {
		t, e := byColumn[j], entry{id: r.nextID}
		if at := matches[j]; at >= 0 {
			e, taken[at] = known[at], true
		} else {
			r.nextID++
		}
		t.ID = e.id
		if e.signature == nil || t.RecentShare >= t.Share/fadingRatio {
			e.signature = slices.Clone(t.Words[:min(len(t.Words), signatureWords)])
		}
		c := change{before: previous[t.ID], after: &t, burst: bursts(u.Topics, int(j)), wasSurging: e.surging}
		report(c)
		elevated := t.RecentShare > calmRatio*u.Topics.Earlier.Shares[j]
		e.surging = c.burst && !e.surging || (e.surging || c.before == nil) && elevated
		topics, live = append(topics, t), append(live, e)
	}

	var retired, leaving []entry
	for i, e := range known {
		switch {
		case taken[i]:
		case i >= len(r.live):
			retired = append(retired, e)
		default:
			e.surging = false
			leaving = append(leaving, e)
			if before := previous[e.id]; before != nil {
				report(change{before: before})
			}
		}
	}
	retired = append(retired, leaving...)
	r.live, r.retired = live, retired[max(0, len(retired)-max(minRetired, 2*len(live))):]
	return topics, events
}

// describe returns the topics by column, with all but their ids. The function gives a column's topic in the last model, or nil.
func describe(u Update, previous func(column int) *Topic) []Topic {
	const topicsPerTask = 4
	words := u.Topics.Distributions(u.Workers)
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
