package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/streamd/streamd/internal/base/health"
	"github.com/streamd/streamd/internal/daemon/publish"
)

// openTimeout limits opening the buckets, which is a few quick requests for each of the three.
const openTimeout = 3 * callTimeout

// These are the sizes of the buckets in an account that requires limits. Larger ones
// suit more instances and larger models, and reserve storage that others could use.
var (
	keysSize    = publish.Size{Least: 1 << 20, Most: 4 << 20}
	objectsSize = publish.Size{Least: 16 << 20, Most: 2 << 30}
)

// Open opens the buckets of a prefix. If create is set, it creates those that are missing.
func Open(ctx context.Context, conn *nats.Conn, prefix string, placement publish.Placement, create bool) (*Store, error) {
	ctx, cancel := context.WithTimeout(ctx, openTimeout)
	defer cancel()
	js, err := placement.Connect(conn)
	if err != nil {
		return nil, err
	}
	o := opener{js: js, placement: placement, create: create}
	s := &Store{objects: objects{bucket: publish.Name(prefix, "objects"), conn: conn}}
	s.pointers, err = o.keys(ctx, publish.Name(prefix, "pointer"), 0)
	if err != nil {
		return nil, placement.Explain(err)
	}
	s.live, err = o.keys(ctx, publish.Name(prefix, "live"), LeaseTime)
	if err != nil {
		return nil, err
	}
	s.store, err = o.objects(ctx, s.bucket)
	if err != nil {
		return nil, err
	}
	s.members, err = js.Stream(ctx, keysStream(s.live))
	if err != nil {
		return nil, err
	}
	s.stream, err = js.Stream(ctx, objectsStream(s.bucket))
	return s, err
}

func keysStream(kv jetstream.KeyValue) string { return "KV_" + kv.Bucket() }
func objectsStream(bucket string) string      { return "OBJ_" + bucket }

// streams returns the names of the streams that underlie the buckets.
func (s *Store) streams() []string {
	return []string{keysStream(s.pointers), keysStream(s.live), objectsStream(s.bucket)}
}

// opener opens single buckets.
type opener struct {
	js        jetstream.JetStream
	placement publish.Placement
	create    bool
}

func (o opener) keys(ctx context.Context, name string, ttl time.Duration) (jetstream.KeyValue, error) {
	kv, err := o.js.KeyValue(ctx, name)
	if o.create && errors.Is(err, jetstream.ErrBucketNotFound) {
		err = o.placement.CreateBucket(ctx, o.js, keysSize, func(replicas int, maxBytes int64) (err error) {
			kv, err = o.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: name, TTL: ttl, Replicas: replicas, MaxBytes: maxBytes})
			return err
		})
	}
	return kv, health.Wrap(name, err)
}

func (o opener) objects(ctx context.Context, name string) (jetstream.ObjectStore, error) {
	store, err := o.js.ObjectStore(ctx, name)
	if o.create && errors.Is(err, jetstream.ErrBucketNotFound) {
		err = o.placement.CreateBucket(ctx, o.js, objectsSize, func(replicas int, maxBytes int64) (err error) {
			store, err = o.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: name, Replicas: replicas, MaxBytes: maxBytes})
			return err
		})
	}
	return store, health.Wrap(name, err)
}
