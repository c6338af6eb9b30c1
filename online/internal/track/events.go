package track

import (
	"math"

	"github.com/streamd/streamd/online/internal/refine"
)

// EventKind names a change.
type EventKind string

// The kinds of event. Package online exports them.
const (
	Born    EventKind = "born"
	Retired EventKind = "retired"
	Surged  EventKind = "surged"
)

// Event is a change in a topic.
type Event struct {
	Kind  EventKind
	Topic Topic
}

const (
	// A surge begins when a topic's recent share is surgeRatio times its earlier
	// share, and ends below calmRatio times. The gap keeps one surge from firing twice.
	surgeRatio, calmRatio = 2, 1.5
	// surgeScore is the z-score that a surge needs too. Lower would report smaller surges, and some that are chance.
	surgeScore = 6
	// A topic has died out when its share is goneRatio times its recent share.
	goneRatio = 20
)

// change is what an update has done to one id.
type change struct {
	before, after *Topic // nil if the id is not in that model
	burst         bool   // its recent share is far above its earlier share
	wasSurging    bool   // that has been reported already
	streamChanged bool   // the drift test has fired of late
}

// event returns the event that a change raises, if any. In a steady stream, a
// topic that comes or goes at a steady share only shows that the themes are
// better estimated, and raises none.
func (c change) event() (Event, bool) {
	switch {
	case c.before == nil:
		return Event{Born, *c.after}, c.streamChanged || c.burst
	case c.after == nil:
		return Event{Retired, *c.before}, c.streamChanged || c.before.RecentShare < c.before.Share/goneRatio
	default:
		return Event{Surged, *c.after}, c.burst && !c.wasSurging
	}
}

// bursts says whether a topic's share of the recent documents is far above its share of the earlier ones.
func bursts(t *refine.Topics, column int) bool {
	now, before := t.Recent.Shares[column], t.Earlier.Shares[column]
	standardError := math.Sqrt((now + before) / 2 * (1/t.Recent.EffectiveSize() + 1/t.Earlier.EffectiveSize()))
	return now > surgeRatio*before && now-before > surgeScore*standardError
}
