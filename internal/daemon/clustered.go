package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/streamd/streamd/internal/daemon/cluster"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/snapshot"
)

// runInCluster runs the daemon as one instance of a cluster.
func (d *Daemon) runInCluster(ctx context.Context) error {
	c := d.config
	options := cluster.Options{Prefix: c.NATS.Prefix, Interval: c.Interval, Model: c.Model, Settings: c.Shared(), Log: d.log, Placement: d.placement()}
	updaterOptions, offsets := d.updaterOptions(), d.offsetCommitter()
	return cluster.Run(ctx, d.link.Conn, options, cluster.Host{
		Source:     groupSource{kafka: d.kafka, group: c.Kafka.Group, options: d.consumerOptions()},
		Status:     clusterStatus{d.reporter},
		Health:     d.link.Health,
		Warnings:   d.status.warnings,
		FirstState: d.firstClusterState,
		Fence:      d.publisher.Fence,
		Opened: func(streams []string) {
			for _, name := range streams {
				d.replicator.Add(name, true)
			}
		},
		NewUpdater: func(ctx context.Context, state *snapshot.Snapshot, save cluster.SaveFunc) cluster.Updater {
			return startLeaderUpdater(ctx, newUpdater(updaterOptions, state, save), offsets)
		},
	})
}

// firstClusterState returns the newest snapshot in the data folder, or an empty
// state if there is none. It does not create the folder.
func (d *Daemon) firstClusterState() (*snapshot.Snapshot, error) {
	entries, err := snapshot.List(d.config.DataDir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("--data-dir may hold the snapshot to start the cluster from, and cannot be read: %w; "+
			"make it readable, or name an empty folder to start afresh", err)
	}
	if len(entries) == 0 {
		return emptySnapshot(d.config.Model)
	}
	if d.folder == nil {
		if err := d.openFolder(); err != nil {
			return nil, err
		}
	}
	return d.restored, nil
}

// clusterStatus implements [cluster.Status].
type clusterStatus struct{ reporter reporter }

func (c clusterStatus) Problems() []string { return c.reporter.report().Problems }

func (c clusterStatus) SetState(state *snapshot.Snapshot) { c.reporter.status.setState(state) }

func (c clusterStatus) SetCluster(all message.ClusterStatus) {
	c.reporter.status.edit(func(s *message.Status) { s.Cluster = &all })
}
