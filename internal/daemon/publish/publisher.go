package publish

import (
	"context"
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
	// sendTimeout limits one attempt to publish. A longer time tolerates a slower server, and reports a hung one later.
	sendTimeout = 5 * time.Second
	// lastSendTimeout limits the attempt at shutdown. A longer time delays the exit, and leaves less to the next start.
	lastSendTimeout = time.Second
	// retryAfter is the wait after a failed attempt. A shorter one recovers sooner, and sends more to a failing server.
	retryAfter = time.Second
	// maxEvents is how many events may wait; beyond it the oldest are dropped.
	// More lose fewer in an outage, and take more memory.
	maxEvents = 1000
	// headerBytes is the part of the payload limit that is reserved for JetStream's
	// headers. Too little gets a full message refused; too much drops words needlessly.
	headerBytes = 192
)

// Options configures a [Publisher].
type Options struct {
	Prefix    string // of all subjects and stream names
	JetStream bool   // use JetStream if the server has it
	InMemory  bool   // keep new streams in memory
	Placement Placement
	// Opened, if set, is called with each stream that is used, and whether it has the name that streamd gives it.
	Opened func(stream string, own bool)
}

// Publisher sends the newest model that it was offered, and the events up to it. It is safe for concurrent use.
type Publisher struct {
	link    *Link
	options Options
	offered chan struct{}

	mu       sync.Mutex
	model    *message.Model
	events   []message.Event // waiting to be sent
	restored []message.Event // from a snapshot; they may have been sent before the restart
	state    State
	fence    func(context.Context) (uint64, error)

	// The remaining fields belong to the goroutine that calls Run.
	epoch     uint64              // the link's epoch when the server was last examined; zero to examine it again
	js        jetstream.JetStream // nil for core NATS
	last      message.Stamp       // of the newest model that the server is known to have received
	streamSeq uint64              // that model's sequence number in the stream
	coreSeq   uint64              // the seq of the last model that was sent by sendFallback
}

// State describes the progress of publishing.
type State struct {
	JetStream bool   // whether JetStream is in use
	Published uint64 // the seq of the last model that the server received
	// Taken is the highest seq that the server has for some other model. A model
	// is held back until its seq is higher.
	Taken uint64
}

// New returns a publisher. It sends nothing until Run is called.
func New(link *Link, o Options) *Publisher {
	return &Publisher{link: link, options: o, offered: make(chan struct{}, 1)}
}

// Offer replaces the model that waits to be sent, and queues events. It does not block.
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

// Resume is Offer for a restored model. An event is sent only if JetStream
// shows that neither its model nor a later one was published.
func (p *Publisher) Resume(m message.Model, events []message.Event) {
	p.mu.Lock()
	p.restored = events
	p.link.epoch.Add(1) // Another instance may have published since the stream was examined.
	p.mu.Unlock()
	p.Offer(m, nil)
}

// Fence is for a publisher in a cluster. Just before it sends a model, the
// publisher calls newest, and holds the model back if that returns a higher seq.
func (p *Publisher) Fence(newest func(context.Context) (uint64, error)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fence = newest
}

// overtaken reports whether the fence, if there is one, knows of a higher seq.
func (p *Publisher) overtaken(ctx context.Context, seq uint64) (bool, error) {
	p.mu.Lock()
	fence := p.fence
	p.mu.Unlock()
	if fence == nil {
		return false, nil
	}
	newest, err := fence(ctx)
	return newest > seq, err
}

// Withdraw drops the model and the events that have not been sent.
func (p *Publisher) Withdraw() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.model, p.events, p.restored = nil, nil, nil
}

// State returns the progress of publishing.
func (p *Publisher) State() State {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.state
}

// Run publishes until the context ends, and then tries once more, briefly.
func (p *Publisher) Run(ctx context.Context) {
	for ctx.Err() == nil {
		var retry <-chan time.Time
		if err := p.attempt(ctx, sendTimeout); ctx.Err() == nil {
			p.link.Health.Report("publish", p.link.explain(err))
			if err != nil {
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
	_ = p.attempt(context.WithoutCancel(ctx), lastSendTimeout) // If this fails, the next start publishes the model.
}

// attempt tries once to send all that waits. It examines the server first if that may have changed.
func (p *Publisher) attempt(ctx context.Context, limit time.Duration) error {
	if !p.link.IsConnected() {
		return nil // The link reports the outage, and signals its end.
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if epoch := p.link.epoch.Load(); epoch != p.epoch || epoch == 0 {
		if err := p.prepare(ctx); err != nil {
			return errors.Join(fmt.Errorf("JetStream: %w", err), p.sendFallback())
		}
		p.epoch = epoch
	}
	err := p.sendAll(ctx)
	if err != nil {
		p.epoch = 0 // The stream may be gone.
	}
	return err
}

// sendFallback sends the model by core NATS while JetStream is enabled but failing,
// so that live subscribers still get it. It does nothing in a cluster.
func (p *Publisher) sendFallback() error {
	p.mu.Lock()
	m, fenced := p.model, p.fence != nil
	p.mu.Unlock()
	if m == nil || fenced || m.Seq <= max(p.coreSeq, p.last.Seq) {
		return nil
	}
	data, err := m.Within(int(p.link.MaxPayload()))
	if err != nil {
		return err
	}
	p.coreSeq = m.Seq
	return p.link.Publish(ModelSubject(p.options.Prefix), data)
}

// sendAll sends the waiting events and then the model. If the server has another
// model with the same or a higher seq, it sets Taken and sends nothing.
func (p *Publisher) sendAll(ctx context.Context) error {
	p.mu.Lock()
	m := p.model
	if m == nil {
		p.mu.Unlock()
		return nil
	}
	if p.js != nil {
		p.events = slices.Concat(message.EventsAfter(p.restored, p.last.Seq), p.events)
	}
	p.restored = nil
	events := slices.Clone(p.events)
	sent := p.last.Seq == m.Seq && p.last.Time.Equal(m.Time)
	if !sent && p.last.Seq >= m.Seq {
		p.state.Taken = p.last.Seq
		p.mu.Unlock()
		return nil
	}
	p.mu.Unlock()

	// Events are sent first, so a model in the stream proves that its events were sent.
	for _, e := range events {
		data, err := e.Within(int(p.link.MaxPayload()) - headerBytes)
		if err == nil {
			_, err = p.send(ctx, EventSubject(p.options.Prefix, string(e.Event)), eventName(e), e.Stamp, data)
		}
		if err != nil && !errors.Is(err, nats.ErrMaxPayload) {
			return err
		}
		p.mu.Lock()
		p.events = slices.DeleteFunc(p.events, func(f message.Event) bool { return f.Seq == e.Seq && f.Event == e.Event && f.Topic.ID == e.Topic.ID })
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
		// The stream refuses the model if another has been stored since this publisher last looked.
		p.streamSeq, err = p.send(ctx, ModelSubject(p.options.Prefix), "model", m.Stamp, data, jetstream.WithExpectLastSequencePerSubject(p.streamSeq))
		if err != nil {
			return err
		}
	}
	p.last = m.Stamp
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state.Published = m.Seq
	return nil
}

// eventName tells an event from the others of its model. It includes the kind, because one
// update can raise both emerged and born for an id.
func eventName(e message.Event) string { return fmt.Sprintf("%s-%d", e.Event, e.Topic.ID) }

// send waits until the server has the message. It returns the message's sequence
// number in the stream, or zero for core NATS. The stamp and name form the id by which JetStream drops duplicates.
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
	// The server reports a missing permission before it answers the flush, so it shows as a new last error.
	if err := p.link.LastError(); errors.Is(err, nats.ErrPermissionViolation) && !errors.Is(err, before) {
		return err
	}
	return nil
}
