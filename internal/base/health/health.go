// Package health keeps track of what is wrong with a part of the daemon, and
// logs a problem when it begins, now and then while it lasts, and when it ends.
package health

import (
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

const (
	repeatAfter = time.Minute     // a problem that lasts is logged again
	changeAfter = 5 * time.Second // one whose words change is
)

// errStarting is the state of something that has not been tried yet.
var errStarting = errors.New("connecting")

type problem struct {
	err    error
	logged string
	at     time.Time
}

// Board holds the problems of one part, under keys of the caller's choice. It is safe for concurrent use.
type Board struct {
	log  zerolog.Logger
	part string

	mu       sync.Mutex
	problems map[string]problem
}

// NewBoard returns a board with no problems.
func NewBoard(log zerolog.Logger, part string) *Board {
	return &Board{log: log, part: part, problems: map[string]problem{}}
}

// Expect marks a key as not well until it is first reported.
func (b *Board) Expect(key string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.problems[key] = problem{err: errStarting}
}

// Forget drops a key without a word.
func (b *Board) Forget(key string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.problems, key)
}

// Report sets the state of a key: nil for well.
func (b *Board) Report(key string, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	p := b.problems[key]
	if err == nil {
		if p.logged != "" {
			b.log.Info().Str("was", p.logged).Msg(b.part + " has recovered")
		}
		delete(b.problems, key)
		return
	}
	if age := time.Since(p.at); age > repeatAfter || age > changeAfter && err.Error() != p.logged {
		b.log.Error().Err(err).Msg(b.part + " has a problem")
		p.logged, p.at = err.Error(), time.Now()
	}
	p.err = err
	b.problems[key] = p
}

// All returns the problems, in the order of their keys.
func (b *Board) All() (all []error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, key := range slices.Sorted(maps.Keys(b.problems)) {
		all = append(all, b.problems[key].err)
	}
	return all
}

// Err returns the most telling problem, or nil if there is none.
func (b *Board) Err() (err error) {
	for _, err = range b.All() {
		if !errors.Is(err, errStarting) {
			break
		}
	}
	return err
}
