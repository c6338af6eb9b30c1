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
	Time       time.Time       `json:"time"`                 // when the model was computed
	Shares     map[int]float32 `json:"shares"`               // by id
	RecordTime time.Time       `json:"record_time,omitzero"` // the model's record time, if it had one
}

// Change records one event of a topic or a story.
type Change struct {
	Time       time.Time        `json:"time"` // when the model was computed
	Kind       online.EventKind `json:"event"`
	ID         int              `json:"id"`
	Label      string           `json:"label"`
	RecordTime time.Time        `json:"record_time,omitzero"` // the model's record time, if it had one
	Burst      *online.Burst    `json:"burst,omitempty"`      // the burst behind the event, if it has one
}

// With returns the history extended by one model, which was computed at the time now. It does not change h.
func (h History) With(now time.Time, m *online.Model) History {
	point, changes := Point{now, map[int]float32{}, m.RecordTime.UTC()}, slices.Clone(h.Changes)
	for _, t := range m.Topics {
		point.Shares[t.ID] = float32(math.Round(t.RecentShare*shareScale) / shareScale)
	}
	// The page lists the newest change first. The departures go in before the rest, so that the news is on top.
	departs := func(e online.Event) bool { return e.Kind == online.Faded || e.Kind == online.Retired }
	departures := slices.DeleteFunc(slices.Clone(m.Events), func(e online.Event) bool { return !departs(e) })
	for _, e := range append(departures, slices.DeleteFunc(slices.Clone(m.Events), departs)...) {
		changes = append(changes, Change{now, e.Kind, e.Topic.ID, e.Topic.Label, point.RecordTime, e.Topic.Burst})
	}
	points := append(slices.Clone(h.Points), point)
	if len(points) > maxPoints {
		at := leastNeeded(points)
		points = slices.Delete(points, at, at+1)
	}
	return History{points, changes[max(0, len(changes)-maxChanges):]}
}

// plottedAt returns the point's record time, or its solve time if it has none.
func (p Point) plottedAt() time.Time {
	if p.RecordTime.IsZero() {
		return p.Time
	}
	return p.RecordTime
}

// leastNeeded returns the index of the point to drop. First to go is a point that the next one
// supersedes, because time has stood still or gone back, as it can while a backlog is read.
// Otherwise it is the point whose removal leaves the smallest gap relative to its age.
func leastNeeded(points []Point) int {
	for i := range len(points) - 1 {
		if !points[i].plottedAt().Before(points[i+1].plottedAt()) {
			return i
		}
	}
	least, at, now := math.Inf(1), 1, points[len(points)-1].plottedAt()
	for i := 1; i < len(points)-1; i++ {
		if gap := points[i+1].plottedAt().Sub(points[i-1].plottedAt()).Seconds() / now.Sub(points[i].plottedAt()).Seconds(); gap < least {
			least, at = gap, i
		}
	}
	return at
}
