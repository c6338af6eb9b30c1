package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/streamd/streamd/internal/base/health"
)

// tryPoll is how often Try looks for a failure to connect. A shorter time reports one sooner, and wakes more often.
const tryPoll = 20 * time.Millisecond

// Try connects to one server as Dial does, and gives up at the first failure or when the context ends.
// With o.JetStream it also reports whether the account has JetStream. It stores and creates nothing.
func Try(ctx context.Context, url, address string, options []nats.Option, o Options) (hasJetStream bool, err error) {
	type dialled struct {
		link *Link
		err  error
	}
	results := make(chan dialled)
	go func() { // Dial's first attempt has its own timeout, and no context.
		link, err := Dial(url, address, options, zerolog.Nop())
		select {
		case results <- dialled{link, err}:
		case <-ctx.Done():
			link.Close()
		}
	}()
	var d dialled
	select {
	case d = <-results:
		defer d.link.Close()
	case <-ctx.Done():
		return false, errSilent
	}
	if d.err != nil {
		return false, errors.Unwrap(d.err)
	}
	if err := d.link.awaitConnection(ctx); err != nil || !o.JetStream {
		return false, err
	}
	return d.link.tryJetStream(ctx, o.Placement)
}

var errSilent = errors.New("no answer in time")

// awaitConnection returns nil once the link is up, or the first reason why it is not.
func (l *Link) awaitConnection(ctx context.Context) error {
	for !l.IsConnected() {
		if err := l.Health.Err(); err != nil && !errors.Is(err, health.ErrStarting) {
			return errors.Unwrap(err) // The caller names the server.
		}
		select {
		case <-ctx.Done():
			return errSilent
		case <-time.After(tryPoll):
		}
	}
	return nil
}

func (l *Link) tryJetStream(ctx context.Context, p Placement) (bool, error) {
	js, err := p.Connect(l.Conn)
	if err != nil {
		return false, err
	}
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	switch _, err := js.AccountInfo(ctx); {
	case err == nil:
		return true, nil
	case noJetStream(err) && p.Domain == "":
		return false, nil
	default:
		return false, fmt.Errorf("asking JetStream: %w", cmp.Or(l.Refusal(), p.Explain(err)))
	}
}
