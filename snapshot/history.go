package snapshot

import (
	"math"
	"slices"
	"time"

	"github.com/streamd/streamd/online"
)

const (
	// A history holds at most this many points and changes. More would show the past in finer
	// detail, and enlarge every snapshot and every update of the page.
	maxPoints, maxChanges = 160, 100
	// shareScale rounds shares to five decimal places, which shortens their JSON.
	shareScale = 1e5
)

// History records the topics' past shares and events. Its size is bounded.
type History struct {
	Points  []Point  `json:"points,omitempty"` // oldest first; older points are further apart
	Changes []Change `json:"changes,omitempty"`
}

// Point is the topics' recent shares at one time.
type Point struct {
	Time   time.Time       `json:"time"`
	Shares map[int]float32 `json:"shares"` // by id
}

// Change records one event of a topic.
type Change struct {
	Time  time.Time        `json:"time"`
	Kind  online.EventKind `json:"event"`
	ID    int              `json:"id"`
	Label string           `json:"label"`
}

// With returns the history extended by one model. It does not change h.
func (h History) With(now time.Time, m *online.Model) History {
	point, changes := Point{now, map[int]float32{}}, slices.Clone(h.Changes)
	for _, t := range m.Topics {
		point.Shares[t.ID] = float32(math.Round(t.RecentShare*shareScale) / shareScale)
	}
	for _, e := range slices.Backward(m.Events) { // the page lists newest first, so this puts births on top
		changes = append(changes, Change{now, e.Kind, e.Topic.ID, e.Topic.Label})
	}
	points := append(slices.Clone(h.Points), point)
	if len(points) > maxPoints {
		// Drop the point whose removal leaves the smallest gap relative to its age.
		least, at := math.Inf(1), 1
		for i := 1; i < len(points)-1; i++ {
			if gap := points[i+1].Time.Sub(points[i-1].Time).Seconds() / now.Sub(points[i].Time).Seconds(); gap < least {
				least, at = gap, i
			}
		}
		points = slices.Delete(points, at, at+1)
	}
	return History{points, changes[max(0, len(changes)-maxChanges):]}
}
