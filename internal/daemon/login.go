package daemon

import (
	"context"
	"sync"
	"time"

	"github.com/streamd/streamd/internal/base/health"
)

// renewalInterval is the time between two checks of whether the Kafka credentials are due for renewal.
const renewalInterval = 250 * time.Millisecond

// renewer is a SASL mechanism whose credentials expire.
type renewer interface {
	// Renew starts a renewal if one is due, and returns the failure of the last.
	Renew() error
}

// keepRenewed renews a mechanism's credentials until stop is called. Without it they would
// be renewed only at a login, too late to warn of a failure while the old ones still work.
func keepRenewed(mechanism renewer, warnings *health.Tracker) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	wg.Go(func() {
		for tick := time.Tick(renewalInterval); ; {
			select {
			case <-ctx.Done():
				return
			case <-tick:
				warnings.Report("login", health.Wrap("the login to Kafka cannot be renewed", mechanism.Renew()))
			}
		}
	})
	return func() {
		cancel()
		wg.Wait()
	}
}
