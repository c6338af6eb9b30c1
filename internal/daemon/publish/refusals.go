package publish

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// refusalLifetime is how long a refused message stays a problem. It must exceed the time between
// two retries. A longer time is seen by a slower monitor, and clears later after the fix.
const refusalLifetime = time.Minute

// refusals remembers what the server has refused for lack of a permission. The server says so
// apart from the request, whose own error is only a timeout. It is safe for concurrent use.
type refusals struct {
	mu           sync.Mutex
	subscription error // lasts as long as the connection, since it is not tried again
	message      error
	at           time.Time // when that message was refused
}

func (r *refusals) note(err error) {
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if strings.Contains(err.Error(), "for Subscription") {
		r.subscription = err
	} else {
		r.message, r.at = err, time.Now()
	}
}

func (r *refusals) forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.subscription, r.message = nil, nil
}

// Refusal returns an error that names a subject for which the user lacks a permission, or nil.
func (r *refusals) Refusal() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	err := r.subscription
	if err == nil && time.Since(r.at) < refusalLifetime {
		err = r.message
	}
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w; grant the user what docs/permissions.md lists", err)
}
