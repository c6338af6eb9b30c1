package track

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/refine"
)

const themeWords = 60

// theme returns words that no other theme has, with probabilities that fall with their rank and sum to weight.
func theme(name string, weight float32) (words []corpus.Word) {
	var total float32
	for rank := range themeWords {
		total += 1 / float32(rank+10)
	}
	for rank := range themeWords {
		words = append(words, corpus.Word{Word: fmt.Sprint(name, rank), P: weight / float32(rank+10) / total})
	}
	return words
}

// mixedSolve names two topics: a steady theme, and a mixture in which a late theme has some weight and an old one the rest.
func mixedSolve(r *Registry, previous []Topic, late float32) []Topic {
	all := slices.Concat(theme("steady", 1), theme("old", 1-late), theme("late", late))
	spellings, columns, m := make([]string, len(all)), make([][]corpus.Word, 2), matrix.NewDense(len(all), 2)
	for i, w := range all {
		column := min(1, i/themeWords)
		spellings[i], m.Row(i)[column] = w.Word, w.P
		if w.P > 0 {
			columns[column] = append(columns[column], w)
		}
	}
	slices.SortStableFunc(columns[1], func(a, b corpus.Word) int { return cmp.Compare(b.P, a.P) })
	shares := []float64{0.75, 0.25}
	topics := &refine.Topics{Vocabulary: corpus.NewVocabulary(spellings), Matrix: m, Shares: shares, Recent: refine.Group{Shares: shares}}
	return r.name(Solution{Topics: topics, Weight: 50_000, Previous: previous}, columns)
}

func lateStory() *story { return &story{keywords: theme("late", 1)[:storyWords]} }

// A late theme that is too small for a topic of its own can be taken in by an old one, for a time or for good.
func TestAnIDStaysWithOneSideOfAMixture(t *testing.T) {
	for _, weights := range [][]float32{
		{0.1, 0.3, 0.3, 0, 1},
		{0.2, 0.3, 0.4, 0.45, 0.55, 0.7, 1},
		{0.55, 0.45, 0.3, 1},
		{1},
	} {
		r, s := new(Registry), lateStory()
		topics := mixedSolve(r, nil, 0)
		s.id, r.stories.all = r.newID(), []*story{s}
		isLate := map[int]bool{topics[1].ID: false, s.id: true}
		for _, late := range weights {
			topics = mixedSolve(r, topics, late)
			id := topics[1].ID
			if was, known := isLate[id]; known && was != (late > 0.5) {
				t.Errorf("%v: at %g, id %d has passed to the other theme", weights, late, id)
			}
			isLate[id] = late > 0.5
			if id == s.id {
				s.state = inTopic
			}
		}
		if s.state != inTopic {
			t.Errorf("%v: no topic has taken the story's id", weights)
		}
	}
}

func TestANewStoryTakesOnlyTheIDOfATopicThatIsMostlyAboutIt(t *testing.T) {
	for late, want := range map[float32]bool{0.42: false, 0.9: true} {
		r, s := new(Registry), lateStory()
		o := Observation{Previous: mixedSolve(r, nil, 0), FirstNewID: 2}
		o.Topics = mixedSolve(r, o.Previous, late)
		r.announce(s, o, byID(o.Previous))
		if got := s.id == o.Topics[1].ID; got != want {
			t.Errorf("at %g, the story has id %d and the topic %d", late, s.id, o.Topics[1].ID)
		}
	}
}
