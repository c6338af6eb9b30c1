package group

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/streamd/streamd/internal/base/stem"
	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/track"
)

const (
	// A label has labelParts words or phrases, chosen from the labelCandidates best words.
	labelParts, labelCandidates = 4, 40
	// phraseWords is the most words in a phrase. A longer one is peculiar to one topic.
	phraseWords = 2
	// A word has its full strength in a topic from a probability of 4%, whose square root this is. Without
	// that cap, the first word of one narrow topic would beat a word that all the members have.
	fullRoot = 0.2
	// minShare stands in for a share of zero.
	minShare = 1e-9
	// covered is what remains of a topic's weight once the label has a word of its at full strength. A lower
	// value spreads the label over more of the members, and makes it less of one piece.
	covered = 0.5
	// keptBonus multiplies the score of a word of the label before. A higher one changes labels less often.
	keptBonus = 1.5
	// separator stands between the parts of a label.
	separator = ", "
)

// labeller names groups.
type labeller struct {
	topics []track.Topic
	roots  *matrix.Sparse
	table  *words.Table
	stems  stem.Cache
	// These are scratch space, by word, and are zero between calls.
	inside, around []float64
}

func newLabeller(topics []track.Topic, roots *matrix.Sparse, table *words.Table) *labeller {
	return &labeller{topics, roots, table, stem.Cache{}, make([]float64, roots.Cols), make([]float64, roots.Cols)}
}

// candidate is a word that may go into a label.
type candidate struct {
	id    int32
	word  string
	worth float64 // of each unit of its use by the members
	score float64
}

// strength turns the square root of a word's probability into a number from 0 to 1.
func strength(root float32) float64 { return min(1, float64(root)/fullRoot) }

// use returns the strength of a word in a topic.
func (l *labeller) use(topic int, word int32) float64 {
	ids, values := l.roots.Row(topic)
	if e := slices.Index(ids, word); e >= 0 {
		return strength(values[e])
	}
	return 0
}

// add adds the strengths of the topics' words to sums. A topic counts by its weight, and by the square root of its share.
func (l *labeller) add(sums []float64, topics []int, weight func(at int) float64) {
	for at, topic := range topics {
		ids, values := l.roots.Row(topic)
		w := weight(at) * math.Sqrt(max(minShare, l.topics[topic].Share))
		for e, id := range ids {
			sums[id] += w * strength(values[e])
		}
	}
}

// candidates returns the words that many members use, and that the others of their parent use little.
func (l *labeller) candidates(members, parent []int, before string) (list []candidate) {
	one := func(int) float64 { return 1 }
	l.add(l.inside, members, one)
	l.add(l.around, parent, one)
	for id, use := range l.inside {
		if use > 0 {
			worth := use / l.around[id]
			list = append(list, candidate{id: int32(id), worth: worth, score: use * worth})
		}
	}
	clear(l.inside)
	clear(l.around)
	slices.SortFunc(list, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.score, a.score), cmp.Compare(a.id, b.id)) })
	list = list[:min(len(list), labelCandidates)]
	for i := range list {
		list[i].word = string(l.table.Word(nil, list[i].id))
		if l.holds(before, list[i].word) {
			list[i].worth *= keptBonus
		}
	}
	return list
}

// label names a group, given its members, those of its parent, and its label before. After each
// word, the members that have it count for less, so that the label speaks for all of them.
func (l *labeller) label(members, parent []int, before string) string {
	var parts []string
	list, weights := l.candidates(members, parent, before), slices.Repeat([]float64{1}, len(members))
	for len(parts) < labelParts && len(list) > 0 {
		l.add(l.inside, members, func(at int) float64 { return weights[at] })
		best := slices.MaxFunc(list, func(a, b candidate) int { return cmp.Compare(a.worth*l.inside[a.id], b.worth*l.inside[b.id]) })
		clear(l.inside)
		part := l.phrase(members, best, parts, before)
		parts = append(slices.DeleteFunc(parts, func(other string) bool { return spells(part, other) }), part)
		list = slices.DeleteFunc(list, func(c candidate) bool { return l.holds(part, c.word) })
		for at, topic := range members {
			weights[at] *= math.Pow(covered, l.use(topic, best.id))
		}
	}
	// The parts that stay keep their order.
	old := strings.Split(before, separator)
	slices.SortStableFunc(parts, func(a, b string) int { return cmp.Compare(uint(slices.Index(old, a)), uint(slices.Index(old, b))) })
	return strings.Join(parts, separator)
}

// phrase returns the form in which the members use a word most, such as "new york" for "york". Their
// own labels say which that is. A phrase must be short. It may repeat a word of the parts so far
// only if that stands alone, and then takes its place.
func (l *labeller) phrase(members []int, c candidate, parts []string, before string) string {
	taken := strings.Join(parts, separator)
	repeats := func(word string) bool { return !slices.Contains(parts, word) && l.holds(taken, word) }
	formIn := func(label string) string {
		for part := range strings.SplitSeq(label, separator) {
			fields := strings.Fields(part)
			if spells(part, c.word) && len(fields) <= phraseWords && !slices.ContainsFunc(fields, repeats) {
				return part
			}
		}
		return c.word
	}
	best, kept, votes := c.word, formIn(before), map[string]float64{}
	for _, topic := range members {
		form, vote := formIn(l.topics[topic].Label), l.use(topic, c.id)
		if form == kept {
			vote *= keptBonus
		}
		votes[form] += vote
		if votes[form] > votes[best] {
			best = form
		}
	}
	return best
}

// spells says whether a phrase has a word. In scripts without spaces, whose characters take three
// bytes or more, a phrase is its words run together.
func spells(phrase, word string) bool {
	const spacelessBytes = 3
	_, size := utf8.DecodeRuneInString(word)
	return strings.Contains(" "+phrase+" ", " "+word+" ") || size >= spacelessBytes && strings.Contains(phrase, word)
}

// holds says whether a label has a word in some form. Words of Han are overlapping pairs of
// characters, so one that shares a character with the label is most likely a fragment of it.
func (l *labeller) holds(label, word string) bool {
	if first, _ := utf8.DecodeRuneInString(word); unicode.Is(unicode.Han, first) {
		return strings.ContainsAny(label, word)
	}
	label = strings.ReplaceAll(label, separator, " ")
	return spells(label, word) || slices.ContainsFunc(strings.Fields(label), func(w string) bool { return l.stems.Same(w, word) })
}
