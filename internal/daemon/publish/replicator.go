package publish

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/streamd/streamd/internal/message"
)

// The wait between two checks of the replicas doubles from minCheckWait to maxCheckWait, and starts
// again when a stream is opened. Shorter waits keep the status fresher, and send more requests.
const (
	minCheckWait = 250 * time.Millisecond
	maxCheckWait = 30 * time.Second
)

// Replicator finds out how many replicas the streams and buckets have, and raises
// those that have too few. It never lowers a number. It is safe for concurrent use.
type Replicator struct {
	link      *Link
	placement Placement
	report    func(stream string, shortfall error)
	added     chan struct{}

	mu    sync.Mutex
	own   map[string]bool // has each stream's name, and whether it may be changed
	found map[string]message.Stream
}

// NewReplicator returns a replicator. After each check of a stream, Run calls report
// with the reason why it has too few replicas, or with nil.
func NewReplicator(link *Link, p Placement, report func(stream string, shortfall error)) *Replicator {
	return &Replicator{link: link, placement: p, report: report, added: make(chan struct{}, 1), own: map[string]bool{}, found: map[string]message.Stream{}}
}

// Add has a stream checked from now on. It is changed only if it is streamd's own.
func (r *Replicator) Add(stream string, own bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.own[stream] = own
	select {
	case r.added <- struct{}{}:
	default:
	}
}

// Streams returns the result of the last check, in order of name.
func (r *Replicator) Streams() []message.Stream {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.SortedFunc(maps.Values(r.found), func(a, b message.Stream) int { return strings.Compare(a.Name, b.Name) })
}

// Run checks the streams until the context ends.
func (r *Replicator) Run(ctx context.Context) {
	for wait := maxCheckWait; ; {
		select {
		case <-ctx.Done():
			return
		case <-r.added:
			wait = minCheckWait
		case <-time.After(wait):
			wait = min(2*wait, maxCheckWait)
		}
		r.mu.Lock()
		streams := maps.Clone(r.own)
		r.mu.Unlock()
		for name, own := range streams {
			r.check(ctx, name, own)
		}
	}
}

// check records a stream's replicas, and raises them if it may. During an outage the last result stands.
func (r *Replicator) check(running context.Context, name string, own bool) {
	ctx, cancel := context.WithTimeout(running, sendTimeout)
	defer cancel()
	js, err := r.placement.Connect(r.link.Conn)
	if err != nil {
		return
	}
	stream, err := js.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		r.mu.Lock()
		delete(r.found, name)
		r.mu.Unlock()
		r.report(name, nil)
	}
	if err != nil {
		return
	}
	info := stream.CachedInfo()
	r.mu.Lock()
	r.found[name] = countReplicas(info)
	r.mu.Unlock()
	if own {
		err = r.raise(ctx, js, info)
	}
	if running.Err() == nil {
		r.report(name, err)
	}
}

// raise gives a stream as many of the wanted replicas as the server grants. It returns an
// error if some are missing, unless no number was set and every server has one.
func (r *Replicator) raise(ctx context.Context, js jetstream.JetStream, info *jetstream.StreamInfo) error {
	config, has, wanted := info.Config, info.Config.Replicas, r.placement.wanted()
	clustered := info.Cluster != nil && info.Cluster.Name != ""
	if has >= wanted || !clustered && r.placement.Replicas == 0 {
		return nil
	}
	cause := errors.New("the server is not part of a JetStream cluster")
	for replicas := wanted; clustered && replicas > has; replicas-- {
		config.Replicas = replicas
		_, err := js.UpdateStream(ctx, config)
		if err == nil {
			has = replicas
			break
		}
		cause = err
		if !refused(err) {
			break
		}
	}
	if has == wanted || r.placement.Replicas == 0 && tooFewServers(cause) {
		return nil
	}
	return fmt.Errorf("the NATS stream %s has %d of %d replicas, and cannot be raised: %w; mend that, or set --nats-replicas %[2]d", config.Name, has, wanted, cause)
}

// countReplicas counts the servers that hold a stream, which may be fewer than its configuration asks for.
func countReplicas(info *jetstream.StreamInfo) message.Stream {
	s := message.Stream{Name: info.Config.Name}
	if info.Cluster == nil || info.Cluster.Leader != "" {
		s.Replicas, s.Current = 1, 1 // The leader is not listed among the replicas.
	}
	if info.Cluster == nil {
		return s
	}
	for _, peer := range info.Cluster.Replicas {
		s.Replicas++
		if peer.Current && !peer.Offline {
			s.Current++
		}
	}
	return s
}
