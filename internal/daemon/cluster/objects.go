package cluster

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// maxObjectBytes limits what one read may allocate. A higher limit allows
	// larger states, and lets a bad object take more memory.
	maxObjectBytes = 16 << 30
	// slowestRate is the speed, in bytes a second, below which a transfer times
	// out. A lower one suits slower networks, and notices a stall later.
	slowestRate = 4 << 20
	// transferTimeout is what a transfer is allowed besides that: the time of two requests.
	transferTimeout = 2 * callTimeout
	// orphanAge is how long chunks must have had no object before they are removed.
	// It must exceed the longest upload. A longer time holds dead space for longer.
	orphanAge = time.Hour
)

// errGone means that an object has been removed.
var errGone = jetstream.ErrObjectNotFound

// isMissing reports whether an error means that an object, or a part of it, was not there.
func isMissing(err error) bool {
	return errors.Is(err, errGone) || errors.Is(err, jetstream.ErrDigestMismatch)
}

// objects is an object store whose objects never change. It uses the underlying
// stream to list them, and to remove them without leaving delete markers.
type objects struct {
	bucket string
	conn   *nats.Conn
	store  jetstream.ObjectStore
	stream jetstream.Stream

	mu      sync.Mutex // guards the fields below, and Stream.Info, which writes to a cache
	swept   time.Time  // when sweep last ran
	orphans []string   // the ids of the chunks that belonged to no object then
}

func transferTime(size uint64) time.Duration {
	return transferTimeout + time.Duration(size/slowestRate)*time.Second
}

func (o *objects) info(ctx context.Context, name string) (*jetstream.ObjectInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return o.store.GetInfo(ctx, name, jetstream.GetObjectInfoShowDeleted())
}

// Get returns the contents of an object.
func (o *objects) Get(ctx context.Context, name string) ([]byte, error) {
	info, err := o.info(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	data, err := o.download(ctx, info)
	if err == nil {
		return data, nil
	}
	if !isMissing(err) { // The download of an object that has lost all its chunks only times out.
		if ids, listErr := o.subjects(ctx, o.stream, o.chunkPrefix()); listErr == nil && !slices.Contains(ids, info.NUID) {
			err = errGone
		}
	}
	return nil, fmt.Errorf("reading %s: %w", name, err)
}

func (o *objects) download(ctx context.Context, info *jetstream.ObjectInfo) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTime(min(info.Size, maxObjectBytes)))
	defer cancel()
	object, err := o.store.Get(ctx, info.Name)
	if err != nil {
		return nil, err
	}
	defer object.Close()
	return io.ReadAll(io.LimitReader(object, maxObjectBytes))
}

// subjects returns the subjects of a stream that begin with a prefix, without that prefix.
func (o *objects) subjects(ctx context.Context, stream jetstream.Stream, prefix string) (tokens []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	o.mu.Lock()
	defer o.mu.Unlock()
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(prefix+">"))
	if err != nil {
		return nil, err
	}
	for subject := range maps.Keys(info.State.Subjects) {
		tokens = append(tokens, strings.TrimPrefix(subject, prefix))
	}
	return tokens, nil
}

func (o *objects) metaPrefix() string  { return "$O." + o.bucket + ".M." }
func (o *objects) chunkPrefix() string { return "$O." + o.bucket + ".C." }

func (o *objects) metaSubject(name string) string {
	return o.metaPrefix() + base64.URLEncoding.EncodeToString([]byte(name))
}

// list returns the sorted names of the objects that begin with a prefix.
func (o *objects) list(ctx context.Context, prefix string) (names []string, err error) {
	tokens, err := o.subjects(ctx, o.stream, o.metaPrefix())
	for _, token := range tokens {
		if name, err := base64.URLEncoding.DecodeString(token); err == nil && strings.HasPrefix(string(name), prefix) {
			names = append(names, string(name))
		}
	}
	slices.Sort(names)
	return names, err
}

func (o *objects) purge(ctx context.Context, subject string) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return o.stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
}

// remove deletes an object if it exists. The metadata is deleted before the
// chunks, so that no reader starts on an object that is partly gone.
func (o *objects) remove(ctx context.Context, name string) error {
	info, err := o.info(ctx, name)
	if errors.Is(err, errGone) {
		return nil
	}
	if err == nil {
		err = o.purge(ctx, o.metaSubject(name))
	}
	if err == nil {
		err = o.purge(ctx, o.chunkPrefix()+info.NUID)
	}
	return err
}

// sweep removes the chunks that a killed writer left behind. It runs at most once
// in orphanAge, and removes chunks that belonged to no object in two runs in a row.
func (o *objects) sweep(ctx context.Context) error {
	o.mu.Lock()
	due, before := time.Since(o.swept) > orphanAge, o.orphans
	o.mu.Unlock()
	if !due {
		return nil
	}
	orphans, err := o.subjects(ctx, o.stream, o.chunkPrefix())
	if err != nil {
		return err
	}
	names, err := o.list(ctx, "")
	if err != nil {
		return err
	}
	for _, name := range names {
		info, err := o.info(ctx, name)
		if errors.Is(err, errGone) { // removed since it was listed, or too new for the NATS replica that answered
			continue
		}
		if err != nil {
			return err
		}
		orphans = slices.DeleteFunc(orphans, func(id string) bool { return id == info.NUID })
	}
	for _, id := range orphans {
		if slices.Contains(before, id) {
			err = errors.Join(err, o.purge(ctx, o.chunkPrefix()+id))
		}
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.swept, o.orphans = time.Now(), orphans
	return err
}
