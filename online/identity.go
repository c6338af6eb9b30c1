package online

import (
	"cmp"
	"math"
	"slices"
)

const (
	portraitWords = 200 // by which a theme is recognised
	sameTheme     = 0.5 // the least likeness that passes an id on
	minRetired    = 100 // retired themes are remembered: so many, or twice the topics

	surgeRatio, calmRatio = 2, 1.5 // of recent share to share, at which a surge begins and ends
	surgeScore            = 6      // standard errors by which it must exceed the share
)

// theme is what is remembered of a topic.
type theme struct {
	id       int
	portrait []Word
	surging  bool
}

// roster gives topics their ids.
type roster struct {
	nextID        int
	live, retired []theme // retired has the longest gone first
}

// name gives ids to the topics of m, which are the columns of r, sorts them,
// and adds the events since the model before. If quiet, the topics changed
// because they are better known, so none counts as born or retired.
func (ro *roster) name(m, before *Model, r *refinement, quiet bool) {
	known := slices.Concat(ro.live, ro.retired)
	matches, taken := match(known, len(ro.live), m, r), make([]bool, len(known))
	earlier := map[int]Topic{}
	if before != nil {
		for _, t := range before.Topics {
			earlier[t.ID] = t
		}
	}
	columns := make([]int, len(m.Topics))
	for j := range columns {
		columns[j] = j
	}
	slices.SortStableFunc(columns, func(a, b int) int { return cmp.Compare(m.Topics[b].Share, m.Topics[a].Share) })

	topics, live := make([]Topic, 0, len(columns)), make([]theme, 0, len(columns))
	for _, j := range columns {
		t, th := m.Topics[j], theme{id: ro.nextID}
		if i := matches[j]; i >= 0 {
			th, taken[i] = known[i], true
		} else {
			ro.nextID++
		}
		t.ID, th.portrait = th.id, slices.Clone(t.Words[:min(len(t.Words), portraitWords)])
		was, stayed := earlier[t.ID]
		t.Moved = r.distance(was.Words, j)
		surged := !th.surging && surges(t, r.recentCount)
		th.surging = surged || th.surging && t.RecentShare > calmRatio*t.Share
		if !stayed && !quiet {
			m.Events = append(m.Events, Event{Born, t})
		} else if stayed && surged {
			m.Events = append(m.Events, Event{Surged, t})
		}
		topics, live = append(topics, t), append(live, th)
	}

	var retired, leaving []theme
	for i, th := range known {
		switch {
		case taken[i]:
		case i >= len(ro.live):
			retired = append(retired, th)
		default:
			th.surging = false
			leaving = append(leaving, th)
			if !quiet {
				m.Events = append(m.Events, Event{Retired, earlier[th.id]})
			}
		}
	}
	retired = append(retired, leaving...)
	m.Topics, ro.live = topics, live
	ro.retired = retired[max(0, len(retired)-max(minRetired, 2*len(live))):]
}

// match returns for each topic the index of the theme that it continues, or −1.
// The likest pairs go first, and the first live themes go before retired ones
// of about the same likeness.
func match(known []theme, live int, m *Model, r *refinement) []int {
	type pair struct {
		theme, topic int
		rank         float64
	}
	var pairs []pair
	masses := make([]float64, len(m.Topics))
	for j, t := range m.Topics {
		masses[j] = mass(t.Words[:min(len(t.Words), portraitWords)])
	}
	for i, th := range known {
		// Likeness is the Bhattacharyya coefficient over the portrait's words.
		overlap := make([]float64, len(m.Topics))
		for _, w := range th.portrait {
			if id, ok := r.ids[w.Word]; ok {
				for j, p := range r.topics.Row(int(id)) {
					overlap[j] += math.Sqrt(float64(p * w.P))
				}
			}
		}
		own := mass(th.portrait)
		for j := range overlap {
			if likeness := overlap[j] / math.Sqrt(own*masses[j]); likeness >= sameTheme {
				if i < live {
					likeness += 0.15
				}
				pairs = append(pairs, pair{i, j, likeness})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.rank, a.rank) })
	matches, taken := slices.Repeat([]int{-1}, len(m.Topics)), make([]bool, len(known))
	for _, p := range pairs {
		if matches[p.topic] < 0 && !taken[p.theme] {
			matches[p.topic], taken[p.theme] = p.theme, true
		}
	}
	return matches
}

func mass(words []Word) (total float64) {
	for _, w := range words {
		total += float64(w.P)
	}
	return total
}

// distance returns the total variation between words and the topic in a column.
func (r *refinement) distance(words []Word, column int) float64 {
	var shared float64
	for _, w := range words {
		if id, ok := r.ids[w.Word]; ok {
			shared += float64(min(w.P, r.topics.Row(int(id))[column]))
		}
	}
	return max(0, 1-shared)
}

// surges says whether a topic's share of so many recent documents is far above its usual one.
func surges(t Topic, documents int) bool {
	chance := math.Sqrt(t.RecentShare * (1 - t.Share) / float64(max(1, documents)))
	return t.RecentShare > surgeRatio*t.Share && t.RecentShare-t.Share > surgeScore*chance
}
