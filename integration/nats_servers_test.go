//go:build unix

package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/streamd/streamd/internal/message"
)

// clusterStreams are the streams of a cluster, in order of name. A daemon that runs alone has the last two.
var clusterStreams = []string{"KV_streamd_live", "KV_streamd_pointer", "OBJ_streamd_objects", "streamd_events", "streamd_topics"}

// configuredNATS starts a server from the text of a configuration file.
func configuredNATS(t *testing.T, config string) *natsServer {
	return startNATS(t, must(server.ProcessConfigFile(writeFile(t, "nats.conf", config))))
}

// natsNodes starts a JetStream cluster, and waits until it can place streams on every node. The
// two texts are added to each node's configuration, and to the cluster block in it.
func natsNodes(t *testing.T, size int, config, clusterConfig string) (nodes []*natsServer) {
	var routes []string
	for range size {
		routes = append(routes, fmt.Sprint("127.0.0.1:", freePort()))
	}
	for i, route := range routes {
		nodes = append(nodes, configuredNATS(t, fmt.Sprintf("server_name: n%d\njetstream {}\n%s\ncluster {name: c, listen: %q, routes: [\"nats://%s\"]\n%s\n}",
			i, config, route, strings.Join(routes, `", "nats://`), clusterConfig)))
	}
	eventually(t, "the NATS cluster", func() bool {
		return slices.ContainsFunc(nodes, func(n *natsServer) bool { return n.JetStreamIsLeader() && len(n.JetStreamClusterPeers()) == size })
	})
	return nodes
}

// awaitReplicas waits until there is no problem, and both the status and the server show so many replicas of the streams.
func (p *process) awaitReplicas(conn *nats.Conn, replicas int, streams ...string) {
	p.t.Helper()
	var want []message.Stream
	for _, name := range streams {
		want = append(want, message.Stream{Name: name, Replicas: replicas, Current: replicas})
	}
	p.await(fmt.Sprint(replicas, " replicas"), func(s message.Status) bool { return slices.Equal(s.NATS.Streams, want) && len(s.Problems) == 0 })
	for _, name := range streams {
		eventually(p.t, "the replicas of "+name, func() bool {
			info, err := must(conn.JetStream()).StreamInfo(name)
			return err == nil && info.Config.Replicas == replicas
		})
	}
}
