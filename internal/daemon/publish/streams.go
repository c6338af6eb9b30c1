package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/streamd/streamd/internal/message"
)

// Name returns the name of one of a prefix's streams or buckets.
func Name(prefix, what string) string { return strings.ReplaceAll(prefix, ".", "_") + "_" + what }

// NoJetStream says whether an error means that the server or account has no JetStream.
func NoJetStream(err error) bool {
	return errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) || errors.Is(err, nats.ErrNoResponders)
}

// Replicas returns how many copies of a stream to ask for first.
func Replicas(c *nats.Conn) int {
	if c.ConnectedClusterName() != "" && len(c.Servers()) >= 3 {
		return 3
	}
	return 1
}

// prepare finds out what a newly connected server offers, and which model it has.
func (p *Publisher) prepare(ctx context.Context) error {
	js, err := jetstream.New(p.link.Conn)
	if err != nil {
		return err
	}
	if p.options.JetStream {
		_, err = js.AccountInfo(ctx)
	}
	var last message.Stamp
	switch {
	case !p.options.JetStream || NoJetStream(err):
		js = nil // subscribers may have missed the model, so it goes out again
	case err != nil:
		return err
	default:
		if last, err = p.ensureStreams(ctx, js); err != nil {
			return err
		}
	}
	p.js, p.last = js, last
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state.JetStream = js != nil
	return nil
}

// ensureStreams returns the stamp of the model in the stream, if there is one.
func (p *Publisher) ensureStreams(ctx context.Context, js jetstream.JetStream) (last message.Stamp, err error) {
	prefix := p.options.Prefix
	if _, err := p.ensure(ctx, js, jetstream.StreamConfig{
		Name: Name(prefix, "events"), Subjects: []string{EventSubject(prefix, ">")}, MaxMsgs: 10_000, MaxBytes: 16 << 20,
	}); err != nil {
		return last, err
	}
	models, err := p.ensure(ctx, js, jetstream.StreamConfig{
		Name: Name(prefix, "topics"), Subjects: []string{ModelSubject(prefix)}, MaxMsgsPerSubject: 1, MaxBytes: 2 * max(p.link.MaxPayload(), 8<<20),
	})
	if err != nil {
		return last, err
	}
	stored, err := models.GetLastMsgForSubject(ctx, ModelSubject(prefix))
	if p.stored = 0; errors.Is(err, jetstream.ErrMsgNotFound) {
		return last, nil
	}
	if err != nil {
		return last, err
	}
	p.stored = stored.Sequence
	return stampOf(stored.Data), nil
}

// stampOf returns zero for what is not a model.
func stampOf(data []byte) (s message.Stamp) {
	if json.Unmarshal(data, &s) != nil || s.Schema == 0 || s.Seq > 1<<53 {
		return message.Stamp{}
	}
	return s
}

// ensure creates a stream, unless one takes its subject already: an operator's own is left as it is.
func (p *Publisher) ensure(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (jetstream.Stream, error) {
	name, err := js.StreamNameBySubject(ctx, config.Subjects[0])
	if err == nil {
		return js.Stream(ctx, name)
	}
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, err
	}
	if config.Replicas = Replicas(p.link.Conn); p.options.InMemory {
		config.Storage = jetstream.MemoryStorage
	}
	stream, err := js.CreateStream(ctx, config)
	if err != nil && config.Replicas > 1 {
		config.Replicas = 1 // not every server of a cluster has JetStream
		stream, err = js.CreateStream(ctx, config)
	}
	if err != nil {
		return nil, fmt.Errorf("creating stream %s: %w", config.Name, err)
	}
	return stream, nil
}
