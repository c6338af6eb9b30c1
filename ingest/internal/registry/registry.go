package registry

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/time/rate"

	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/internal/base/health"
)

const (
	// cacheBytes limits the text of the cached schemas, each of which counts as at least minSchemaBytes.
	// A larger cache asks again less often on a stream of very many schemas, and takes more memory.
	cacheBytes     = 16 << 20
	minSchemaBytes = 4 << 10
	// Up to maxFailures ids without a usable schema are remembered, each for failureLifetime.
	// A longer time asks less often, and rejects records for longer once the schema is there.
	maxFailures     = 10_000
	failureLifetime = time.Minute
	// After a burst of requestBurst, the registry gets requestsPerSecond. Higher limits
	// get through a stream of unknown ids sooner, and put more load on the registry.
	requestsPerSecond = 20
	requestBurst      = 500
	// replicationDelay is the wait before an unknown id is asked for a second time. A registry's replica
	// can be behind the one that the producer wrote to. A longer wait allows for more, and delays the batch.
	replicationDelay = time.Second
	// The wait after a failure doubles from minBackoff to maxBackoff. Shorter waits
	// recover sooner, and put more load on a registry that is in trouble.
	minBackoff = 100 * time.Millisecond
	maxBackoff = 2 * time.Second
	// A problem is still reported for lingerFor after its wait has ended without an answer. That bridges the gap between
	// two requests that are held back, or two reads of a cluster's instance. A longer time shows a past problem for longer.
	lingerFor = 3 * time.Second
)

var errSlowed = fmt.Errorf("schema registry: reading is slowed, because records name new schema ids faster than the %d a second that are looked up", requestsPerSecond)

type pastProblem struct {
	err error
	at  time.Time
}

// Registry looks up schemas. It is safe for concurrent use.
type Registry struct {
	http    *http.Client
	servers []server
	health  *health.Tracker

	// The failures have a cache of their own, so that they cannot push the schemas out.
	schemas, failures *cache

	limiter   *rate.Limiter
	lingering atomic.Pointer[pastProblem]

	// turn is held for each lookup, through all its retries, so an outage has one request in flight.
	turn    chan struct{}
	current int // This is the server to ask next. It belongs to the holder of turn.
}

// New returns a registry that has not yet connected. The options must have a URL. It must be closed.
func New(o Options, log zerolog.Logger) *Registry {
	r := &Registry{
		http: newHTTPClient(o), health: health.NewTracker(log, "the schema registry"),
		schemas: newCache(cacheBytes), failures: newCache(maxFailures),
		limiter: rate.NewLimiter(requestsPerSecond, requestBurst), turn: make(chan struct{}, 1),
	}
	for _, address := range o.URLs {
		r.servers = append(r.servers, newServer(address, o, r.http))
	}
	return r
}

// Close closes the connections.
func (r *Registry) Close() { r.http.CloseIdleConnections() }

// Health says why Resolve is waiting, or returns nil if it is not.
func (r *Registry) Health() error {
	if err := r.health.Err(); err != nil {
		return err
	}
	if past := r.lingering.Load(); past != nil && time.Since(past.at) < lingerFor {
		return past.err
	}
	return nil
}

// Ping asks each server once, at the same time, and calls report with its URL and any failure, in order.
func (r *Registry) Ping(ctx context.Context, report func(url string, err error)) {
	results := make([]chan error, len(r.servers))
	for i, s := range r.servers {
		results[i] = make(chan error, 1)
		go func() { results[i] <- s.ping(ctx) }()
	}
	for i, s := range r.servers {
		report(s.url, <-results[i])
	}
}

// Resolve sets the entry of each id in the map. It waits through an outage, and fails only when the context ends.
// The error then says what it was waiting for.
func (r *Registry) Resolve(ctx context.Context, entries map[ID]*Entry) (err error) {
	var doubted []ID
	for _, id := range slices.Sorted(maps.Keys(entries)) {
		entries[id], err = r.entry(ctx, id, false)
		if err != nil {
			return err
		}
		if entries[id] == nil {
			doubted = append(doubted, id)
		}
	}
	if len(doubted) > 0 && !sleep(ctx, replicationDelay) {
		return ctx.Err()
	}
	for _, id := range doubted {
		entries[id], err = r.entry(ctx, id, true)
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Registry) cached(id ID) *Entry {
	if entry := r.schemas.get(id); entry != nil {
		return entry
	}
	return r.failures.get(id)
}

// entry returns an id's entry, from the cache if it is there. Unless final is set,
// it returns nil for an id that the registry has just said it does not have.
func (r *Registry) entry(ctx context.Context, id ID, final bool) (*Entry, error) {
	if entry := r.cached(id); entry != nil {
		return entry, nil
	}
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if entry := r.cached(id); entry != nil {
		return entry, nil
	}
	entry, size, err := r.load(ctx, id)
	switch {
	case err != nil:
		return nil, err
	case entry.Schema != nil:
		r.schemas.put(cached{id: id, entry: entry, cost: max(size, minSchemaBytes)})
	case entry.Reason == record.UnknownSchema && !final:
		return nil, nil
	default:
		r.failures.put(cached{id: id, entry: entry, cost: 1, expires: time.Now().Add(failureLifetime)})
	}
	return entry, nil
}

// load asks the servers in turn until one answers, or the context ends.
func (r *Registry) load(ctx context.Context, id ID) (*Entry, int, error) {
	for wait := minBackoff; ; wait = min(2*wait, maxBackoff) {
		entry, size, err := (&loader{get: r.get}).load(ctx, id)
		if err == nil {
			r.health.Report("", nil)
			return entry, size, nil
		}
		if ctx.Err() == nil {
			r.health.Report("", fmt.Errorf("schema registry %s: %w; reading waits for schema %d", r.servers[r.current].url, err, id))
			r.current = (r.current + 1) % len(r.servers)
		}
		if !sleep(ctx, wait) {
			problem := r.Health()
			r.lingering.Store(&pastProblem{problem, time.Now()})
			r.health.Forget("") // The partition may go to another instance, and then nothing here needs the schema.
			return nil, 0, errors.Join(ctx.Err(), problem)
		}
	}
}

// get sends one request, within the limit on their rate.
func (r *Registry) get(ctx context.Context, path string) (stored, error) {
	if delay := r.limiter.Reserve().Delay(); delay > 0 {
		r.lingering.Store(&pastProblem{errSlowed, time.Now()})
		if !sleep(ctx, delay) {
			return stored{}, ctx.Err()
		}
	}
	return r.servers[r.current].getSchema(ctx, path)
}

// sleep waits for a time, and reports whether the context is still alive.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
