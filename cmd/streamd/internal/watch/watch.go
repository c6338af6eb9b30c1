// Package watch is a subscriber: it passes on a daemon's current model, and then every model and event.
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

// Handlers get what arrives, one at a time. Model says whether to go on.
type Handlers struct {
	Model func(message.Model) (bool, error)
	Event func(message.Event) error
}

// Run subscribes until the context ends, or a handler ends it.
func Run(ctx context.Context, link *publish.Link, prefix string, h Handlers) error {
	subject, incoming := publish.ModelSubject(prefix), make(chan *nats.Msg, 256)
	for _, s := range []string{subject, publish.EventSubject(prefix, ">")} {
		if _, err := link.ChanSubscribe(s, incoming); err != nil {
			return err
		}
	}
	for last := (message.Stamp{}); ; {
		var data []byte
		select {
		case <-ctx.Done():
			return nil
		case <-link.Connected():
			data = stored(ctx, link, subject)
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
		last = m.Stamp
		if more, err := h.Model(m); !more || err != nil {
			return err
		}
	}
}

// stored returns the model that JetStream holds, or nil: then the next one must be waited for.
func stored(ctx context.Context, link *publish.Link, subject string) []byte {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	js, err := jetstream.New(link.Conn)
	if err != nil {
		return nil
	}
	name, err := js.StreamNameBySubject(ctx, subject)
	if err != nil {
		return nil
	}
	stream, err := js.Stream(ctx, name)
	if err != nil {
		return nil
	}
	m, err := stream.GetLastMsgForSubject(ctx, subject)
	if err != nil {
		return nil
	}
	return m.Data
}
