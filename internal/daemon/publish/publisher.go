package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/streamd/streamd/internal/message"
)

const (
	timeout     = 5 * time.Second
	retryAfter  = time.Second
	maxEvents   = 1000 // waiting to go out; the oldest give way
	headerBytes = 192  // that a message's headers take of the payload limit
)

// Options says where messages go.
type Options struct {
	Prefix    string
	JetStream bool // use it if the server has it
	InMemory  bool // keep new streams in memory
}

// ModelSubject is where models go.
func ModelSubject(prefix string) string { return prefix + ".topics" }

// EventSubject is where events of a kind go.
func EventSubject(prefix, kind string) string { return prefix + ".events." + kind }

// InferSubject is where requests for inference come in.
func InferSubject(prefix string) string { return prefix + ".infer" }

// DocumentSubject is where each document's topics go.
func DocumentSubject(prefix string) string { return prefix + ".documents" }

// Publisher sends the newest model that it was offered, and the events up to it. It is safe for concurrent use.
type Publisher struct {
	link    *Link
	options Options
	offered chan struct{}

	mu      sync.Mutex
	model   *message.Model
	events  []message.Event
	doubted []message.Event // from before a restart
	state   State
	newest  func(context.Context) (uint64, error) // the fence

	// These belong to Run.
	session uint64              // for which the rest holds
	js      jetstream.JetStream // nil for core NATS
	last    message.Stamp       // of the newest model that the server is known to have had
	stored  uint64              // its place in the stream
	plainly uint64              // the last seq sent without JetStream because that failed
}

// State is how publishing stands.
type State struct {
	JetStream bool
	Published uint64
	// Taken is the highest seq that the server has for some other model. A model
	// is held back until its seq is higher.
	Taken uint64
}

// New returns a publisher, which must be Run.
func New(link *Link, o Options) *Publisher {
	return &Publisher{link: link, options: o, offered: make(chan struct{}, 1)}
}

// Offer replaces the model that is to go out, and adds events. It does not block.
func (p *Publisher) Offer(m message.Model, events []message.Event) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.model, p.events = &m, append(p.events, events...)
	p.events = slices.Delete(p.events, 0, max(0, len(p.events)-maxEvents))
	select {
	case p.offered <- struct{}{}:
	default:
	}
}

// Resume is Offer for a restored model. Its events go out only if JetStream shows that it never did.
func (p *Publisher) Resume(m message.Model, events []message.Event) {
	p.mu.Lock()
	p.doubted = events
	p.link.sessions.Add(1) // another may have published since the stream was looked at
	p.mu.Unlock()
	p.Offer(m, nil)
}

// Fence is for a publisher that is one of several. Just before it sends, it
// asks for the newest seq, and holds back a model that has been overtaken.
func (p *Publisher) Fence(newest func(context.Context) (uint64, error)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.newest = newest
}

// overtaken consults the fence, if there is one.
func (p *Publisher) overtaken(ctx context.Context, seq uint64) (bool, error) {
	p.mu.Lock()
	fence := p.newest
	p.mu.Unlock()
	if fence == nil {
		return false, nil
	}
	newest, err := fence(ctx)
	return newest > seq, err
}

// Withdraw drops all that has not gone out.
func (p *Publisher) Withdraw() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.model, p.events, p.doubted = nil, nil, nil
}

// State returns how publishing stands.
func (p *Publisher) State() State {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.state
}

// Run publishes until the context ends, and then tries once more, briefly.
func (p *Publisher) Run(ctx context.Context) {
	for ctx.Err() == nil {
		var retry <-chan time.Time
		if err := p.attempt(ctx, timeout); ctx.Err() == nil {
			if p.link.Health.Report("publish", p.link.explain(err)); err != nil {
				retry = time.After(retryAfter)
			}
		}
		select {
		case <-ctx.Done():
		case <-retry:
		case <-p.offered:
		case <-p.link.connected:
		}
	}
	_ = p.attempt(context.WithoutCancel(ctx), time.Second) // the next start publishes what this does not
}

func (p *Publisher) attempt(ctx context.Context, limit time.Duration) error {
	if !p.link.IsConnected() {
		return nil // the link reports that, and says when it is back
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if session := p.link.sessions.Load(); session != p.session || session == 0 {
		if err := p.prepare(ctx); err != nil {
			return errors.Join(fmt.Errorf("JetStream: %w", err), p.sendPlainly())
		}
		p.session = session
	}
	err := p.sendAll(ctx)
	if err != nil {
		p.session = 0 // the stream may be gone
	}
	return err
}

// sendPlainly gives live subscribers the model while JetStream is there but does not work.
func (p *Publisher) sendPlainly() error {
	p.mu.Lock()
	m, fenced := p.model, p.newest != nil
	p.mu.Unlock()
	if m == nil || fenced || m.Seq <= max(p.plainly, p.last.Seq) {
		return nil
	}
	data, err := m.Within(int(p.link.MaxPayload()))
	if err != nil {
		return err
	}
	p.plainly = m.Seq
	return p.link.Publish(ModelSubject(p.options.Prefix), data)
}

func (p *Publisher) sendAll(ctx context.Context) error {
	p.mu.Lock()
	m := p.model
	if m == nil {
		p.mu.Unlock()
		return nil
	}
	if len(p.doubted) > 0 && p.js != nil && p.last.Seq < p.doubted[0].Seq {
		p.events = slices.Concat(p.doubted, p.events)
	}
	p.doubted = nil
	events := slices.Clone(p.events)
	sent := p.last.Seq == m.Seq && p.last.Time.Equal(m.Time)
	if !sent && p.last.Seq >= m.Seq {
		p.state.Taken = p.last.Seq
		p.mu.Unlock()
		return nil
	}
	p.mu.Unlock()

	// Events go first, so that a model in the stream vouches for them.
	for _, e := range events {
		data, err := json.Marshal(e)
		if err == nil {
			_, err = p.send(ctx, EventSubject(p.options.Prefix, string(e.Event)), fmt.Sprint(e.Topic.ID), e.Stamp, data)
		}
		if err != nil && !errors.Is(err, nats.ErrMaxPayload) {
			return err
		}
		p.mu.Lock()
		p.events = slices.DeleteFunc(p.events, func(f message.Event) bool { return f.Seq == e.Seq && f.Topic.ID == e.Topic.ID })
		p.mu.Unlock()
	}
	if !sent {
		data, err := m.Within(int(p.link.MaxPayload()) - headerBytes)
		if err != nil {
			return err
		}
		if late, err := p.overtaken(ctx, m.Seq); late || err != nil {
			return err
		}
		// The stream refuses this if another model has come since the last that it was seen to hold.
		if p.stored, err = p.send(ctx, ModelSubject(p.options.Prefix), "model", m.Stamp, data, jetstream.WithExpectLastSequencePerSubject(p.stored)); err != nil {
			return err
		}
	}
	p.last = m.Stamp
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state.Published = m.Seq
	return nil
}

// send returns once the server has the message, with its place in the stream if there is one.
func (p *Publisher) send(ctx context.Context, subject, name string, stamp message.Stamp, data []byte, options ...jetstream.PublishOpt) (uint64, error) {
	if p.js == nil {
		return 0, p.sendCore(ctx, subject, data)
	}
	ack, err := p.js.Publish(ctx, subject, data, append(options, jetstream.WithMsgID(fmt.Sprint(stamp.Seq, "-", stamp.Time.UnixMilli(), "-", name)))...)
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

func (p *Publisher) sendCore(ctx context.Context, subject string, data []byte) error {
	before := p.link.LastError()
	if err := p.link.Publish(subject, data); err != nil {
		return err
	}
	if err := p.link.FlushWithContext(ctx); err != nil {
		return err
	}
	// A refusal comes ahead of the flush's answer, as a new last error.
	if err := p.link.LastError(); errors.Is(err, nats.ErrPermissionViolation) && !errors.Is(err, before) {
		return err
	}
	return nil
}
