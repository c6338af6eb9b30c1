package snapshot

import (
	"math"
	"slices"
	"time"

	"github.com/streamd/streamd/online"
)

const maxPoints, maxChanges = 160, 100

// History is the topics' past, in bounded size.
type History struct {
	Points  []Point  `json:"points,omitempty"` // oldest first; the older, the farther apart
	Changes []Change `json:"changes,omitempty"`
}

// Point is the topics' recent shares at one time.
type Point struct {
	Time   time.Time       `json:"time"`
	Shares map[int]float32 `json:"shares"` // by id
}

// Change is an event.
type Change struct {
	Time  time.Time        `json:"time"`
	Kind  online.EventKind `json:"event"`
	ID    int              `json:"id"`
	Label string           `json:"label"`
}

// With returns the history with one more model. It leaves h as it is.
func (h History) With(now time.Time, m *online.Model) History {
	point, changes := Point{now, map[int]float32{}}, slices.Clone(h.Changes)
	for _, t := range m.Topics {
		point.Shares[t.ID] = float32(math.Round(t.RecentShare*1e5) / 1e5)
	}
	for _, e := range slices.Backward(m.Events) { // so that, newest first, births lead
		changes = append(changes, Change{now, e.Kind, e.Topic.ID, e.Topic.Label})
	}
	points := append(slices.Clone(h.Points), point)
	if len(points) > maxPoints {
		// Drop the point that leaves the smallest gap for its age.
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
