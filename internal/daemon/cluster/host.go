package cluster

import (
	"context"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/health"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// Host is what the protocol needs from the program that runs it.
type Host struct {
	Source Source
	Status Status
	// Health receives the failures that keep the instance from working.
	Health *health.Tracker
	// Warnings receives the problems that stop nothing.
	Warnings *health.Tracker

	// FirstState returns the state to start from. It is called only while NATS holds none.
	FirstState func() (*snapshot.Snapshot, error)
	// Fence is called once the instance has joined, with a function that returns the seq of the committed state.
	Fence func(newestSeq func(context.Context) (uint64, error))
	// Opened, if set, is called once the instance has joined, with the names of the streams that underlie the buckets.
	Opened func(streams []string)
	// NewUpdater is called each time the instance becomes the leader. The updater changes the state in place.
	NewUpdater func(ctx context.Context, state *snapshot.Snapshot, save SaveFunc) Updater
}

// SaveFunc durably stores an update of a state, or the whole state if the update is nil, as
// it must be the first time. It returns how many bytes it wrote.
type SaveFunc func(*snapshot.Snapshot, *snapshot.Update) (int64, error)

// Source is the stream of records that the instances divide among themselves.
type Source interface {
	// Share calls assign with this instance's partitions whenever they change, until the context ends.
	Share(ctx context.Context, assign func([]ingest.Partition)) error
	// Consume starts to fold the partitions' records from the given positions, until the context ends.
	// The folder then belongs to the consumer.
	Consume(ctx context.Context, folder *online.Folder, partitions []ingest.Partition, from ingest.Positions) Consumer
	// Lag returns how many offsets this instance has still to read.
	Lag() int64
}

// Consumer folds records in the background.
type Consumer interface {
	// Cut returns what has been folded since the last cut. It fills in the claim's To, Counts and Gaps.
	Cut() (*online.Delta, Claim)
	// Urgent reports whether the consumer wants a cut before the interval has passed.
	Urgent() bool
	// Follow passes a newer copy of the engine to [online.Folder.FollowRemote].
	Follow(*online.Engine)
	// Done returns a channel that is closed when the consumer has stopped.
	Done() <-chan struct{}
	// Err returns why the consumer stopped, or nil if its context ended. Call it only after Done.
	Err() error
}

// Updater changes the state for as long as an instance leads.
type Updater interface {
	// Adopt merges a delta and records its claim. If it fails, the state is unchanged.
	Adopt(delta []byte, claim Claim) error
	// Update solves if that is due. It then saves and publishes whatever has changed.
	Update(ctx context.Context) error
	// Delay returns how long to wait after an update that began at the given time.
	Delay(started time.Time) time.Duration
	// Close drops whatever has not been published.
	Close()
}

// Status is the instance's status, which the protocol reads and adds to. It must be safe for concurrent use.
type Status interface {
	// Problems returns the problems to report to the other instances.
	Problems() []string
	// SetCluster records the leader and the instances' reports.
	SetCluster(message.ClusterStatus)
	// SetState records a committed state.
	SetState(*snapshot.Snapshot)
}
