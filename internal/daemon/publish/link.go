package publish

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/streamd/streamd/internal/base/health"
)

const (
	// reconnectWait is the time between two attempts to connect. A shorter one
	// ends an outage sooner, and sends more attempts to a server that is down.
	reconnectWait = 500 * time.Millisecond
	// pingInterval is the time between two pings. A shorter one notices a dead connection sooner, and adds traffic.
	pingInterval = 10 * time.Second
	// errorsPerMinute is how many asynchronous errors are logged. More show more of a flood, and fill the log.
	errorsPerMinute = 3
)

// Link is a NATS connection that reconnects for ever, and records why it is down.
type Link struct {
	*nats.Conn
	Address string // without credentials
	Health  *health.Tracker
	refusals

	epoch     atomic.Uint64 // increases whenever what is known about the server may be out of date
	connected chan struct{}
}

// Dial starts to connect, and returns even if the server is down. The address is
// the URL without credentials, for use in messages.
func Dial(url, address string, options []nats.Option, log zerolog.Logger) (*Link, error) {
	l := &Link{Address: address, Health: health.NewTracker(log, "NATS"), connected: make(chan struct{}, 1)}
	l.Health.Expect("")
	sampled := log.Sample(&zerolog.BurstSampler{Burst: errorsPerMinute, Period: time.Minute})
	up := func(*nats.Conn) {
		l.Health.Report("", nil)
		l.epoch.Add(1)
		select {
		case l.connected <- struct{}{}:
		default:
		}
	}
	down := func(c *nats.Conn, err error) {
		if !c.IsClosed() && !c.IsConnected() {
			l.forget()
			l.Health.Report("", l.explain(cmp.Or(err, errors.New("disconnected"))))
		}
	}
	var err error
	l.Conn, err = nats.Connect(url, append(slices.Clip(options),
		nats.Name("streamd"), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(reconnectWait), nats.PingInterval(pingInterval), nats.FlusherTimeout(sendTimeout),
		nats.ReconnectBufSize(-1), // During an outage a message must fail, and not wait in a buffer.
		nats.ConnectHandler(up), nats.ReconnectHandler(up), nats.DisconnectErrHandler(down), nats.ReconnectErrHandler(down),
		nats.ErrorHandler(func(c *nats.Conn, _ *nats.Subscription, err error) {
			l.note(err)
			down(c, err)
			if c.IsConnected() {
				sampled.Warn().Err(err).Msg("NATS reports an error")
			}
		}),
	)...)
	return l, l.explain(err)
}

func (l *Link) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("server %s: %w", l.Address, err)
}

// Connected returns a channel that signals each new connection. Only one goroutine may receive from it.
func (l *Link) Connected() <-chan struct{} { return l.connected }
