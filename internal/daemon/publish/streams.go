package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/streamd/streamd/internal/message"
)

const (
	// maxStoredEvents and maxStoredEventBytes bound the stream of events. Higher
	// limits let a subscriber catch up after a longer absence, and take more storage.
	maxStoredEvents     = 10_000
	maxStoredEventBytes = 16 << 20
	// The stream of models has room for storedModels messages, the old one and its
	// replacement, of at least minModelBytes each. More room survives a larger rise
	// in the server's payload limit, and reserves more storage.
	storedModels  = 2
	minModelBytes = 8 << 20
	// maxSeq is the highest seq that is believed. Above it, JSON readers that use float64 lose digits.
	maxSeq = 1 << 53
)

// prepare finds out whether the server has JetStream, and which model it holds.
func (p *Publisher) prepare(ctx context.Context) error {
	js, err := p.options.Placement.Connect(p.link.Conn)
	if err != nil {
		return err
	}
	if p.options.JetStream {
		_, err = js.AccountInfo(ctx)
	}
	var last message.Stamp
	switch {
	case !p.options.JetStream || noJetStream(err) && p.options.Placement.Domain == "":
		js = nil // Subscribers may have missed the model. Leaving last at zero sends it again.
	case err != nil:
		return p.options.Placement.Explain(err)
	default:
		last, err = p.ensureStreams(ctx, js)
		if err != nil {
			return err
		}
	}
	p.js, p.last = js, last
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state.JetStream = js != nil
	return nil
}

// ensureStreams creates the streams that are missing. It returns the stamp of the stored model, or zero if there is none.
func (p *Publisher) ensureStreams(ctx context.Context, js jetstream.JetStream) (last message.Stamp, err error) {
	prefix := p.options.Prefix
	if _, err := p.ensure(ctx, js, jetstream.StreamConfig{
		Name: Name(prefix, "events"), Subjects: []string{EventSubject(prefix, ">")}, MaxMsgs: maxStoredEvents, MaxBytes: maxStoredEventBytes,
	}); err != nil {
		return last, err
	}
	models, err := p.ensure(ctx, js, jetstream.StreamConfig{
		Name: Name(prefix, "topics"), Subjects: []string{ModelSubject(prefix)}, MaxMsgsPerSubject: 1, MaxBytes: storedModels * max(p.link.MaxPayload(), minModelBytes),
	})
	if err != nil {
		return last, err
	}
	stored, err := models.GetLastMsgForSubject(ctx, ModelSubject(prefix))
	p.streamSeq = 0
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return last, nil
	}
	if err != nil {
		return last, err
	}
	p.streamSeq = stored.Sequence
	return stampOf(stored.Data), nil
}

// stampOf returns an encoded model's stamp, or zero if the data is not a model.
func stampOf(data []byte) (s message.Stamp) {
	if err := json.Unmarshal(data, &s); err != nil || s.Schema == 0 || s.Seq > maxSeq {
		return message.Stamp{}
	}
	return s
}

// ensure returns the stream that stores a subject, and creates it if there is none.
// A stream that an operator has created under another name is used unchanged.
func (p *Publisher) ensure(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (stream jetstream.Stream, err error) {
	name, err := js.StreamNameBySubject(ctx, config.Subjects[0])
	switch {
	case err == nil:
		stream, err = js.Stream(ctx, name)
	case errors.Is(err, jetstream.ErrStreamNotFound):
		name = config.Name
		stream, err = p.create(ctx, js, config)
	}
	if err == nil && p.options.Opened != nil {
		p.options.Opened(name, name == config.Name)
	}
	return stream, err
}

func (p *Publisher) create(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (stream jetstream.Stream, err error) {
	if p.options.InMemory {
		config.Storage = jetstream.MemoryStorage
	}
	err = p.options.Placement.Create(func(replicas int) (err error) {
		config.Replicas = replicas
		stream, err = js.CreateStream(ctx, config)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("creating stream %s: %w", config.Name, err)
	}
	return stream, nil
}
