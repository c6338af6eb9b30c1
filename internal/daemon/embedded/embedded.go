package embedded

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/twmb/franz-go/pkg/kfake"
)

const (
	// startTimeout is how long the NATS server may take to start. A longer time
	// suits a slow disk, and reports a hung start later.
	startTimeout = 10 * time.Second
	// startPoll is how often a starting server is checked. A shorter time reports a failure sooner, and wakes more often.
	startPoll = 50 * time.Millisecond
)

// AnyPort is the address that asks for any free port on loopback.
const AnyPort = "127.0.0.1:0"

// Kafka starts a broker on loopback, which keeps one topic in memory.
func Kafka(topic string, partitions int32) (*kfake.Cluster, error) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(partitions, topic))
	if err != nil {
		return nil, fmt.Errorf("embedded Kafka: %w", err)
	}
	return cluster, nil
}

// NATS is a running server with JetStream.
type NATS struct{ server *server.Server }

// StartNATS starts a server that listens on an address and keeps its files in dir.
func StartNATS(address, dir string) (*NATS, error) {
	host, digits, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	port, err := strconv.Atoi(digits)
	if err != nil {
		return nil, err
	}
	if port == 0 {
		port = server.RANDOM_PORT
	}
	s, err := server.NewServer(&server.Options{Host: host, Port: port, JetStream: true, StoreDir: dir, NoSigs: true})
	if err != nil {
		return nil, fmt.Errorf("embedded NATS: %w", err)
	}
	log := new(fatalLog)
	s.SetLogger(log, false, false)
	s.Start()
	n := &NATS{s}
	for deadline := time.Now().Add(startTimeout); log.err() != nil || !s.ReadyForConnections(startPoll); {
		if err := log.err(); err != nil || time.Now().After(deadline) {
			n.Close()
			return nil, errors.Join(fmt.Errorf("embedded NATS did not start on %s", address), err)
		}
	}
	return n, nil
}

// URL returns the URL that clients connect to.
func (n *NATS) URL() string { return n.server.ClientURL() }

// Close stops the server.
func (n *NATS) Close() {
	n.server.Shutdown()
	n.server.WaitForShutdown()
}

// fatalLog is a logger that keeps the fatal error. The server has no other way to report why it did not start.
type fatalLog struct {
	mu    sync.Mutex
	fatal error
}

func (l *fatalLog) err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fatal
}

func (l *fatalLog) Fatalf(format string, v ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fatal = fmt.Errorf(format, v...)
}

func (*fatalLog) Noticef(string, ...any) {}
func (*fatalLog) Warnf(string, ...any)   {}
func (*fatalLog) Errorf(string, ...any)  {}
func (*fatalLog) Debugf(string, ...any)  {}
func (*fatalLog) Tracef(string, ...any)  {}
