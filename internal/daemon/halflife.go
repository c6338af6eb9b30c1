package daemon

import (
	"errors"
	"time"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

const (
	// stillDocuments is how many documents must arrive while record time stands still
	// before a warning. Fewer warn sooner, and more often of one batch with a single time.
	stillDocuments = 2000
	// minStall is the shortest wait for record time to advance again, however short the
	// half-life. A shorter one would warn while one partition's backlog follows another's.
	minStall = time.Hour
	// halfLifeWarning is the warning's key in the tracker.
	halfLifeWarning = "half-life"
)

// halfLifeMonitor notices when record time is absent or stands still, so that a
// half-life has no effect. It belongs to the updater.
type halfLifeMonitor struct {
	latest time.Time // the latest record time

	// These say when latest last changed, and how many documents there were then.
	changed   time.Time
	documents uint64
}

// check returns the warning that is due, or nil. A young stream is no cause for
// one: its times may be all the same, if they are close to the present.
func (m *halfLifeMonitor) check(h online.HalfLife, d online.Decay, documents uint64, now time.Time) error {
	if m.changed.IsZero() || !d.Latest.Equal(m.latest) {
		*m = halfLifeMonitor{latest: d.Latest, changed: now, documents: documents}
	}
	var warning string
	switch {
	case h.Time == 0 || documents < stillDocuments:
	case d.Earliest.Equal(d.Latest) && now.Sub(d.Latest).Abs() > h.Time:
		warning = message.IdleHalfLife(h, d, documents)
	case documents >= m.documents+stillDocuments && now.Sub(m.changed) > max(h.Time, minStall):
		warning = message.StalledTime(d.Latest)
	}
	if warning == "" {
		return nil
	}
	return errors.New(warning)
}
