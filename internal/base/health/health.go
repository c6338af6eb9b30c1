package health

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// A problem that lasts is logged again after repeatAfter, or after changeAfter
// if its text has changed. Shorter times keep the log more current, and fill it faster.
const (
	repeatAfter = time.Minute
	changeAfter = 5 * time.Second
)

// ErrStarting is the state of something that has not been tried yet.
var ErrStarting = errors.New("connecting")

type problem struct {
	err    error
	logged string    // the text that was last logged
	at     time.Time // when it was logged
}

// Tracker holds the problems of one part, under keys of the caller's choice. It is safe for concurrent use.
type Tracker struct {
	log  zerolog.Logger
	part string

	mu       sync.Mutex
	problems map[string]problem
}

// NewTracker returns a tracker with no problems. The part is the name under which it logs.
func NewTracker(log zerolog.Logger, part string) *Tracker {
	return &Tracker{log: log, part: part, problems: map[string]problem{}}
}

// Wrap puts what before an error's text. It returns nil for nil, so its result can always be passed to Report.
func Wrap(what string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", what, err)
}

// Expect marks a key as failing until it is first reported.
func (t *Tracker) Expect(key string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.problems[key] = problem{err: ErrStarting}
}

// Forget drops a key's problem without logging a recovery.
func (t *Tracker) Forget(key string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.problems, key)
}

// Report sets a key's problem, or clears it if err is nil.
func (t *Tracker) Report(key string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.problems[key]
	if err == nil {
		if p.logged != "" {
			t.log.Info().Str("was", p.logged).Msg(t.part + " has recovered")
		}
		delete(t.problems, key)
		return
	}
	if age := time.Since(p.at); age > repeatAfter || age > changeAfter && err.Error() != p.logged {
		t.log.Error().Err(err).Msg(t.part + " has a problem")
		p.logged, p.at = err.Error(), time.Now()
	}
	p.err = err
	t.problems[key] = p
}

// All returns the problems, in the order of their keys.
func (t *Tracker) All() (all []error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, key := range slices.Sorted(maps.Keys(t.problems)) {
		all = append(all, t.problems[key].err)
	}
	return all
}

// Err returns the first problem, or nil if there is none. It prefers a real
// failure to a key that has not been reported yet.
func (t *Tracker) Err() (err error) {
	for _, err = range t.All() {
		if !errors.Is(err, ErrStarting) {
			break
		}
	}
	return err
}
