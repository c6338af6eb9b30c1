package cluster

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
)

// An object is sent in chunks of chunkBytes, the object store's default, of which chunksInFlight may
// await their acknowledgement. More suit a longer round trip, and queue more in the server.
const chunkBytes, chunksInFlight = 128 << 10, 128

// put stores an object under a new name, in the object store's format. It stands in for
// [jetstream.ObjectStore.Put], which sends a chunk again if the stream has no leader. That
// chunk arrives out of order and with a later one's bytes, and Put reports success.
func (o *objects) put(ctx context.Context, name string, data []byte) error {
	ctx, cancel := context.WithTimeout(ctx, transferTime(uint64(len(data))))
	defer cancel()
	if err := o.upload(ctx, name, data); err != nil {
		return fmt.Errorf("storing %s: %w", name, err)
	}
	return nil
}

// upload sends the metadata once all the chunks are stored, so that an object is whole as soon as it is listed.
func (o *objects) upload(ctx context.Context, name string, data []byte) error {
	js, err := jetstream.New(o.conn)
	if err != nil {
		return err
	}
	defer js.CleanupPublisher()
	chunks, digest := slices.Collect(slices.Chunk(data, chunkBytes)), sha256.New()
	digest.Write(data)
	info := jetstream.ObjectInfo{
		ObjectMeta: jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: chunkBytes}},
		Bucket:     o.bucket, NUID: nuid.Next(), Size: uint64(len(data)), Chunks: uint32(len(chunks)), Digest: jetstream.GetObjectDigestValue(digest),
	}
	meta := nats.NewMsg(o.metaSubject(name))
	meta.Header.Set(jetstream.MsgRollup, jetstream.MsgRollupSubject)
	meta.Data, err = json.Marshal(info)
	if err == nil {
		err = publishInOrder(ctx, js, o.chunkPrefix()+info.NUID, chunks)
	}
	if err == nil {
		_, err = js.PublishMsg(ctx, meta)
		if !errors.As(err, new(*jetstream.APIError)) { // Unless the server has refused it, the object may exist.
			return err
		}
	}
	_ = o.purge(ctx, o.chunkPrefix()+info.NUID) // If this fails, a sweep removes them.
	return err
}

// publishInOrder sends each message once, and fails unless all are acknowledged.
func publishInOrder(ctx context.Context, js jetstream.JetStream, subject string, messages [][]byte) error {
	var waiting []jetstream.PubAckFuture
	for len(messages)+len(waiting) > 0 {
		if len(messages) > 0 && len(waiting) < chunksInFlight {
			ack, err := js.PublishAsync(subject, messages[0], jetstream.WithRetryAttempts(0))
			if err != nil {
				return err
			}
			messages, waiting = messages[1:], append(waiting, ack)
			continue
		}
		select {
		case <-waiting[0].Ok():
			waiting = waiting[1:]
		case err := <-waiting[0].Err():
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
