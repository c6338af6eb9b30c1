package integration

import (
	"bytes"
	"fmt"
	"net"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"golang.org/x/sys/unix"
)

// Each broker leads two partitions on average, and each instance of a cluster reads two.
const soakBrokers, soakPartitions, soakNodes, soakInstances = 3, 6, 3, 3

// brokerGate is a broker's listener, which can make the broker dead or slow.
type brokerGate struct {
	net.Listener
	testEnded <-chan struct{}

	mu        sync.Mutex
	conns     map[*gatedConn]bool
	dead      bool
	slowUntil time.Time
	delayed   int // answers to streamd
}

// gatedConn is a client's connection to a broker.
type gatedConn struct {
	net.Conn
	gate      *brokerGate
	ofStreamd atomic.Bool // set by the client id of a request
}

func (s *soak) listenBehindGate(network, address string) (net.Listener, error) {
	l, err := net.Listen(network, address)
	gate := &brokerGate{Listener: l, testEnded: s.t.Context().Done(), conns: map[*gatedConn]bool{}}
	s.gates = append(s.gates, gate)
	return gate, err
}

// Accept closes every connection while the broker is dead. The port stays bound, so that no other program can take it.
func (g *brokerGate) Accept() (net.Conn, error) {
	for {
		conn, err := g.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if c := g.admit(conn); c != nil {
			return c, nil
		}
		conn.Close()
	}
}

func (g *brokerGate) admit(conn net.Conn) *gatedConn {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.dead {
		return nil
	}
	c := &gatedConn{Conn: conn, gate: g}
	g.conns[c] = true
	return c
}

func (g *brokerGate) isShut() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.dead
}

// shut cuts all connections, and admits no new ones.
func (g *brokerGate) shut() remedy {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.dead = true
	felt := false
	for c := range g.conns {
		felt = felt || c.ofStreamd.Load()
		c.Conn.Close()
	}
	clear(g.conns)
	return remedy{undo: func() bool {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.dead = false
		return felt
	}}
}

// slowDown holds back all answers to streamd for a time.
func (g *brokerGate) slowDown(length time.Duration) remedy {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.slowUntil, g.delayed = time.Now().Add(length), 0
	return remedy{undo: func() bool {
		g.mu.Lock()
		defer g.mu.Unlock()
		return g.delayed > 0
	}}
}

// delay returns how long an answer to streamd must wait.
func (g *brokerGate) delay() time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	left := time.Until(g.slowUntil)
	if left > 0 {
		g.delayed++
	}
	return left
}

// Read does not tell kfake that a connection has ended. If a member's connection ends while it waits
// to join its group, kfake starts no session for it, and so never evicts it as Kafka would.
func (c *gatedConn) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	if bytes.Contains(b[:n], []byte("streamd")) {
		c.ofStreamd.Store(true)
	}
	if err != nil {
		c.Close()
		<-c.gate.testEnded
	}
	return n, err
}

func (c *gatedConn) Write(b []byte) (int, error) {
	if c.ofStreamd.Load() {
		time.Sleep(c.gate.delay())
	}
	return c.Conn.Write(b)
}

func (c *gatedConn) Close() error {
	c.gate.mu.Lock()
	defer c.gate.mu.Unlock()
	delete(c.gate.conns, c)
	return c.Conn.Close()
}

// reservePort binds a port on loopback until the test ends, without listening on it. A
// server can still listen there, and while that server is down the port is given to no other.
func reservePort(t testing.TB) int {
	socket := must(unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0))
	t.Cleanup(func() { check(t, unix.Close(socket)) })
	check(t, unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1))
	check(t, unix.Bind(socket, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	return must(unix.Getsockname(socket)).(*unix.SockaddrInet4).Port
}

// startSoakNATS starts a JetStream cluster whose nodes can be stopped and started many times.
func startSoakNATS(t testing.TB) (nodes []*natsServer) {
	var routes []*url.URL
	for range soakNodes {
		routes = append(routes, &url.URL{Scheme: "nats", Host: fmt.Sprint("127.0.0.1:", reservePort(t))})
	}
	for i, route := range routes {
		node := &natsServer{t: t, options: &server.Options{
			Host: "127.0.0.1", Port: reservePort(t), NoSigs: true, JetStream: true, StoreDir: t.TempDir(), ServerName: fmt.Sprint("n", i),
			Routes: routes, Cluster: server.ClusterOpts{Name: "soak", Host: "127.0.0.1", Port: portOf(route.Host)},
		}}
		node.start()
		t.Cleanup(node.stop)
		nodes = append(nodes, node)
	}
	eventually(t, "a leader of the NATS nodes", func() bool {
		return slices.ContainsFunc(nodes, func(n *natsServer) bool { return len(n.JetStreamClusterPeers()) == soakNodes })
	})
	return nodes
}
