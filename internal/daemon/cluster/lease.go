package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/streamd/streamd/internal/message"
)

// LeaseTime is how long the lease and an instance's report last without renewal.
// A shorter time replaces a dead leader sooner, and deposes a slow one more often.
const LeaseTime = 8 * time.Second

const leaseKey, memberPrefix = "lease", "member."

// renew stores an instance's report. It takes the lease if that is free, and
// extends it if the instance holds it. It returns the lease, into which the
// leader copies all the reports. After a lost race, the leader may be empty.
func (s *Store) renew(ctx context.Context, me message.Instance, mergeSeconds float64) (lease message.ClusterStatus, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	report, err := json.Marshal(me)
	if err != nil {
		return lease, err
	}
	if _, err := s.live.Put(ctx, memberPrefix+me.ID, report); err != nil {
		return lease, err
	}
	entry, err := s.live.Get(ctx, leaseKey)
	free := errors.Is(err, jetstream.ErrKeyNotFound)
	if err == nil {
		err = json.Unmarshal(entry.Value(), &lease)
	}
	if !free && (err != nil || lease.Leader != me.ID) {
		return lease, err
	}
	mine := message.ClusterStatus{Leader: me.ID, MergeSeconds: mergeSeconds}
	mine.Instances, err = s.instances(ctx)
	if err != nil {
		return lease, err
	}
	value, err := json.Marshal(mine)
	if err != nil {
		return lease, err
	}
	if free {
		_, err = s.live.Create(ctx, leaseKey, value)
	} else {
		_, err = s.live.Update(ctx, leaseKey, value, entry.Revision())
	}
	if errors.Is(err, jetstream.ErrKeyExists) { // Another instance wrote first, or the revision read above was stale.
		return lease, nil
	}
	return mine, err
}

// instances returns the reports that have not expired, in order of id.
func (s *Store) instances(ctx context.Context) ([]message.Instance, error) {
	ids, err := s.subjects(ctx, s.members, "$KV."+s.live.Bucket()+"."+memberPrefix)
	slices.Sort(ids)
	all := []message.Instance{}
	for _, id := range ids {
		entry, err := s.live.Get(ctx, memberPrefix+id)
		if err != nil {
			continue // The report may have expired since it was listed.
		}
		var one message.Instance
		if err := json.Unmarshal(entry.Value(), &one); err == nil {
			all = append(all, one)
		}
	}
	return all, err
}

// leave deletes an instance's report, and the lease if it holds that, so the others need not wait for them to expire.
func (s *Store) leave(ctx context.Context, id string) error {
	var lease message.ClusterStatus
	entry, err := s.live.Get(ctx, leaseKey)
	if err == nil {
		err = json.Unmarshal(entry.Value(), &lease)
	}
	if err == nil && lease.Leader == id {
		if err := s.live.Delete(ctx, leaseKey, jetstream.LastRevision(entry.Revision())); err != nil {
			return err
		}
	}
	return s.live.Delete(ctx, memberPrefix+id)
}
