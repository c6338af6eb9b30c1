package online

import (
	"cmp"
	"math"
	"slices"
)

const (
	minRetired = 100 // retired themes are remembered: so many, or twice the topics

	fadingRatio, goneRatio = 2, 20  // of share to recent share
	surgeRatio, calmRatio  = 2, 1.5 // of recent share to earlier share, at which a surge begins and ends
	surgeScore             = 6      // standard errors by which it must exceed the earlier share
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
// and adds the events since the model before. Unless the stream is changing, a
// topic that comes or goes at a steady share only shows that the themes are
// better known, and raises none.
func (ro *roster) name(m, before *Model, r *refinement, changing bool) {
	known := slices.Concat(ro.live, ro.retired)
	matches, taken := r.match(known, len(ro.live)), make([]bool, len(known))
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

	r.workers.For(len(columns), 4, func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			if m.Topics[j].Moved = 1; matches[j] >= 0 {
				m.Topics[j].Moved = r.distance(earlier[known[matches[j]].id].Words, j)
			}
		}
	})

	topics, live := make([]Topic, 0, len(columns)), make([]theme, 0, len(columns))
	for _, j := range columns {
		t, th := m.Topics[j], theme{id: ro.nextID}
		if i := matches[j]; i >= 0 {
			th, taken[i] = known[i], true
		} else {
			ro.nextID++
		}
		// A fading topic rests on fewer and fewer documents, so its theme is remembered as it was.
		if t.ID = th.id; th.portrait == nil || t.RecentShare >= t.Share/fadingRatio {
			th.portrait = slices.Clone(t.Words[:min(len(t.Words), portraitWords)])
		}
		_, stayed := earlier[t.ID]
		surged := !th.surging && r.surges(j)
		th.surging = surged || (th.surging || !stayed) && t.RecentShare > calmRatio*r.older.shares[j]
		if !stayed && before != nil && (changing || r.surges(j)) {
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
			if changing || earlier[th.id].RecentShare < earlier[th.id].Share/goneRatio {
				m.Events = append(m.Events, Event{Retired, earlier[th.id]})
			}
		}
	}
	retired = append(retired, leaving...)
	m.Topics, ro.live = topics, live
	ro.retired = retired[max(0, len(retired)-max(minRetired, 2*len(live))):]
}

// distance returns the total variation between words and the topic in a column.
func (r *refinement) distance(words []Word, column int) float64 {
	var shared float64
	for _, w := range words {
		if id, ok := r.ids.FindString(w.Word); ok {
			shared += float64(min(w.P, r.topics.Row(int(id))[column]))
		}
	}
	return max(0, 1-shared)
}

// surges says whether a topic's share of the recent documents is far above that of the earlier ones.
func (r *refinement) surges(column int) bool {
	now, before := r.fresh.shares[column], r.older.shares[column]
	chance := math.Sqrt((now + before) / 2 * (1/r.fresh.size() + 1/r.older.size()))
	return now > surgeRatio*before && now-before > surgeScore*chance
}
