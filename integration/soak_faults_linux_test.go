package integration

import (
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"golang.org/x/sys/unix"
)

// tornAppendBytes is the most that a full disk lets a file grow. It is less than a model, so the write that reaches the limit is cut short.
const tornAppendBytes = 2000

// remedy ends a fault.
type remedy struct {
	ready func() bool        // reports whether undo can be called; nil if it always can
	undo  func() (felt bool) // reports whether the fault is known to have reached streamd
}

// target names what a fault takes hold of. Faults with the same target do not overlap.
func (s *soak) target(f fault) string {
	switch f.kind {
	case faultKill, faultStop, faultPause, faultLongPause:
		return fmt.Sprint("instance ", f.choice%len(s.daemons.running))
	case faultSlowBroker:
		return fmt.Sprint("broker ", f.choice%soakBrokers)
	case faultMovedLeader:
		return fmt.Sprint("partition ", f.choice%soakPartitions)
	case faultDeadBroker:
		return "Kafka"
	case faultLostNode:
		return "NATS"
	default:
		return "storage"
	}
}

func (s *soak) inject(f fault) remedy {
	instance := f.choice % len(s.daemons.running)
	switch f.kind {
	case faultKill:
		return s.endInstance(instance, syscall.SIGKILL)
	case faultStop:
		return s.endInstance(instance, syscall.SIGTERM)
	case faultPause, faultLongPause:
		return s.daemons.pause(instance)
	case faultDeadBroker:
		return s.killBroker(int32(f.choice % soakBrokers))
	case faultSlowBroker:
		return s.gates[f.choice%soakBrokers].slowDown(f.length)
	case faultMovedLeader:
		moved := s.moveLeader(int32(f.choice % soakPartitions))
		return remedy{undo: func() bool { return moved }}
	case faultLostNode:
		return s.loseNode(f.choice)
	default:
		if s.clustered {
			return s.fillJetStream()
		}
		return s.fillDisk(f.choice)
	}
}

// endInstance signals an instance, and starts another in its place. A daemon that
// runs alone must come back with the last seq that it published, or a later one.
func (s *soak) endInstance(i int, signal syscall.Signal) remedy {
	p := s.daemons.end(i, signal)
	return remedy{ready: func() bool { return hasExited(p) }, undo: func() bool {
		published := s.audit.newest().Seq
		s.daemons.replace(i)
		if s.clustered {
			return true
		}
		if restored := s.daemons.running[i].status().Seq; restored < published {
			s.t.Fatalf("seq %d was published, and the next start has only %d", published, restored)
		}
		return true
	}}
}

// killBroker cuts a broker off, and gives its partitions and its group to the others.
func (s *soak) killBroker(node int32) remedy {
	r := s.gates[node].shut()
	for partition := range int32(soakPartitions) {
		if s.kafka.LeaderFor(topic, partition) == node {
			s.moveLeader(partition)
		}
	}
	for s.kafka.CoordinatorFor("streamd") == node {
		s.kafka.RehashCoordinators()
	}
	return r
}

// moveLeader gives a partition to the next living broker, and reports whether its leader has changed.
func (s *soak) moveLeader(partition int32) bool {
	from := s.kafka.LeaderFor(topic, partition)
	to := (from + 1) % soakBrokers
	if s.gates[to].isShut() {
		to = (to + 1) % soakBrokers
	}
	check(s.t, s.kafka.MoveTopicPartition(topic, partition, to))
	return s.kafka.LeaderFor(topic, partition) != from
}

// loseNode stops a NATS node. It prefers one that streamd is connected to.
func (s *soak) loseNode(choice int) remedy {
	var (
		node *natsServer
		used bool
	)
	for i := 0; i < len(s.nodes) && !used; i++ {
		node = s.nodes[(choice+i)%len(s.nodes)]
		used = slices.ContainsFunc(must(node.Connz(nil)).Conns, func(c *server.ConnInfo) bool { return c.Name == "streamd" })
	}
	node.stop()
	return remedy{undo: func() bool {
		node.start()
		return used
	}}
}

// fillDisk limits the size of the daemon's files. Either nothing can be written, or the
// file that was written last can grow a little, which tears an append to it.
func (s *soak) fillDisk(choice int) remedy {
	var (
		limit  uint64
		latest time.Time
	)
	for _, entry := range must(os.ReadDir(s.dir)) {
		if info, err := entry.Info(); choice%2 == 0 && err == nil && info.ModTime().After(latest) {
			latest, limit = info.ModTime(), uint64(info.Size())+uint64(choice%tornAppendBytes)
		}
	}
	noticed := s.daemons.watchLogs("file too large")
	s.daemons.limitFiles(limit)
	return remedy{undo: func() bool {
		s.daemons.limitFiles(unix.RLIM_INFINITY)
		return noticed()
	}}
}

// fillJetStream is a cluster's full disk: its instances write only to NATS, which is left no storage.
func (s *soak) fillJetStream() remedy {
	limit := func(bytes int64) {
		for _, node := range s.nodes {
			if node.Running() {
				check(s.t, node.GlobalAccount().UpdateJetStreamLimits(map[string]server.JetStreamAccountLimits{"": {
					MaxStore: bytes, MaxMemory: -1, MaxStreams: -1, MaxConsumers: -1, MaxAckPending: -1, MemoryMaxStreamBytes: -1, StoreMaxStreamBytes: -1,
				}}))
			}
		}
	}
	noticed := s.daemons.watchLogs("resource limits exceeded")
	limit(1)
	return remedy{undo: func() bool {
		limit(-1)
		return noticed()
	}}
}
