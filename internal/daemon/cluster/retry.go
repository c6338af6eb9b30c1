package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/streamd/streamd/internal/base/health"
)

// These are the names under which an instance's tasks report their failures.
const (
	joinTask   = "join"
	leaseTask  = "lease"
	leaderTask = "leader"
	workerTask = "worker"
)

// fatalError marks an error that retrying cannot fix.
type fatalError struct{ error }

func (f fatalError) Unwrap() error { return f.error }

func isFatal(err error) bool { return errors.As(err, new(fatalError)) }

// fatalCause returns the fatal error that ended the context, or nil if there was none.
func fatalCause(ctx context.Context) error {
	if cause := context.Cause(ctx); isFatal(cause) {
		return cause
	}
	return nil
}

// retrier repeats tasks and reports their failures. A fatal error stops the whole instance.
type retrier struct {
	health *health.Tracker
	fail   context.CancelCauseFunc
}

// until calls step, with a delay between calls, until it is done or the context ends.
func (r retrier) until(ctx context.Context, task string, delay time.Duration, step func(context.Context) (done bool, err error)) {
	for ctx.Err() == nil {
		done, err := step(ctx)
		if isFatal(err) {
			r.fail(err)
		} else if ctx.Err() == nil {
			r.health.Report(task, health.Wrap("the cluster's "+task, err))
		}
		if done {
			return
		}
		sleep(ctx, delay)
	}
}

// forever calls step, with a delay between calls, until the context ends.
func (r retrier) forever(ctx context.Context, task string, delay time.Duration, step func(context.Context) error) {
	r.until(ctx, task, delay, func(ctx context.Context) (bool, error) { return false, step(ctx) })
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
