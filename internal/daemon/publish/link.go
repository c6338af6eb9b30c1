// Package publish sends models and events to NATS, through outages.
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

// Link is a connection that keeps trying, and knows why it is down.
type Link struct {
	*nats.Conn
	Address string // without credentials
	Health  *health.Board

	sessions  atomic.Uint64 // how often it has connected
	connected chan struct{}
}

// Dial returns at once, connected or not. The address is the URL as it may be shown.
func Dial(url, address string, options []nats.Option, log zerolog.Logger) (*Link, error) {
	l := &Link{Address: address, Health: health.NewBoard(log, "NATS"), connected: make(chan struct{}, 1)}
	l.Health.Expect("")
	sampled := log.Sample(&zerolog.BurstSampler{Burst: 3, Period: time.Minute})
	up := func(*nats.Conn) {
		l.Health.Report("", nil)
		l.sessions.Add(1)
		select {
		case l.connected <- struct{}{}:
		default:
		}
	}
	down := func(c *nats.Conn, err error) {
		if !c.IsClosed() && !c.IsConnected() {
			l.Health.Report("", l.explain(cmp.Or(err, errors.New("disconnected"))))
		}
	}
	var err error
	l.Conn, err = nats.Connect(url, append(slices.Clip(options),
		nats.Name("streamd"), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(500*time.Millisecond), nats.PingInterval(10*time.Second), nats.FlusherTimeout(timeout),
		nats.ReconnectBufSize(-1), // a message must fail, and not wait in a buffer
		nats.ConnectHandler(up), nats.ReconnectHandler(up), nats.DisconnectErrHandler(down), nats.ReconnectErrHandler(down),
		nats.ErrorHandler(func(c *nats.Conn, _ *nats.Subscription, err error) {
			if down(c, err); c.IsConnected() {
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

// Connected signals each time that the connection is made. It is for one receiver.
func (l *Link) Connected() <-chan struct{} { return l.connected }
