// Package watch subscribes to a daemon over NATS. It passes on the current model, and then
// every new model and event. It must not know how they are shown.
package watch

import (
	"context"
	"encoding/json"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/message"
)

const (
	// messageBuffer is how many messages may wait for a slow handler before NATS drops one. A
	// larger buffer survives longer bursts of events, and holds more memory.
	messageBuffer = 256
	// storedTimeout limits the wait for JetStream's stored model. A longer one suits a slow
	// server, and delays the live messages.
	storedTimeout = 3 * time.Second
)

// Handlers receive the messages, one at a time. Model returns whether to keep watching.
type Handlers struct {
	Model func(message.Model) (bool, error)
	Event func(message.Event) error
}

// Run subscribes until the context ends, or a handler ends it.
func Run(ctx context.Context, link *publish.Link, prefix string, placement publish.Placement, h Handlers) error {
	subject, incoming := publish.ModelSubject(prefix), make(chan *nats.Msg, messageBuffer)
	for _, s := range []string{subject, publish.EventSubject(prefix, ">")} {
		if _, err := link.ChanSubscribe(s, incoming); err != nil {
			return err
		}
	}
	var again <-chan time.Time
	for last := (message.Stamp{}); ; {
		var data []byte
		select {
		case <-ctx.Done():
			return nil
		case <-link.Connected():
			data, again = stored(ctx, link, placement, subject)
		case <-again:
			data, again = stored(ctx, link, placement, subject)
		case m := <-incoming:
			data = m.Data
			if e := (message.Event{}); m.Subject != subject && json.Unmarshal(data, &e) == nil && e.Event != "" {
				if err := h.Event(e); err != nil {
					return err
				}
				continue
			}
		}
		var m message.Model
		if json.Unmarshal(data, &m) != nil || m.Topics == nil || m.Seq <= last.Seq && !m.Time.After(last.Time) {
			continue
		}
		last, again = m.Stamp, nil
		if more, err := h.Model(m); !more || err != nil {
			return err
		}
	}
}

// stored returns the model that JetStream holds. If there is none it returns nil, and the caller waits
// for the next. If the server was too slow to say, it also returns a channel that tells when to ask again.
func stored(ctx context.Context, link *publish.Link, placement publish.Placement, subject string) (data []byte, again <-chan time.Time) {
	ctx, cancel := context.WithTimeout(ctx, storedTimeout)
	defer cancel()
	m, err := lastMessage(ctx, link, placement, subject)
	switch {
	case err == nil:
		return m.Data, nil
	case ctx.Err() != nil:
		return nil, time.After(storedTimeout)
	}
	return nil, nil
}

func lastMessage(ctx context.Context, link *publish.Link, placement publish.Placement, subject string) (*jetstream.RawStreamMsg, error) {
	js, err := placement.Connect(link.Conn)
	if err != nil {
		return nil, err
	}
	name, err := js.StreamNameBySubject(ctx, subject)
	if err != nil {
		return nil, err
	}
	stream, err := js.Stream(ctx, name)
	if err != nil {
		return nil, err
	}
	return stream.GetLastMsgForSubject(ctx, subject)
}
