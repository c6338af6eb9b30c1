// Package daemon is the loop of streamd run: it joins Kafka, the engine, the
// snapshots, NATS and HTTP.
//
// One goroutine, the consumer, parses and folds. Another, the keeper, takes a
// cut from it each interval, then merges, solves, saves and publishes. Both
// post what others may know on a board. In a cluster every instance has a
// consumer, one has the keeper, and cuts go between them through NATS.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"sync"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/config"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/embedded"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/daemon/web"
	"github.com/streamd/streamd/internal/infer"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// Daemon is a streamd that is ready to run.
type Daemon struct {
	config    *config.Config
	log       zerolog.Logger
	board     *board
	inference *infer.Service

	listener    net.Listener
	folder      *snapshot.Folder
	restored    *snapshot.Snapshot
	kafka       *ingest.Kafka
	deadLetters *ingest.DeadLetters // nil without a topic
	link        *publish.Link
	publisher   *publish.Publisher

	closers []func()
}

// Open takes the daemon's folder and ports, and restores its state. It waits for no broker.
func Open(c *config.Config, log zerolog.Logger) (*Daemon, error) {
	d := &Daemon{config: c, log: log, board: newBoard(c, log), inference: infer.New(c.Parse, 1+par.Workers(c.Model.Workers).Count()/4)}
	steps := []func() error{d.openFolder, d.listen, d.openKafka, d.openNATS}
	if c.Cluster {
		steps = steps[1:] // its state is in NATS
	}
	for _, step := range steps {
		if err := step(); err != nil {
			d.Close()
			return nil, err
		}
	}
	return d, nil
}

// Close gives up what Open took.
func (d *Daemon) Close() {
	for _, closer := range slices.Backward(d.closers) {
		closer()
	}
	d.closers = nil
}

// URL returns the address of the HTTP server.
func (d *Daemon) URL() string { return "http://" + d.listener.Addr().String() }

func (d *Daemon) openFolder() (err error) {
	c := d.config
	if d.folder, err = snapshot.Open(c.DataDir, c.KeepSnapshots); err != nil {
		return fmt.Errorf("--data-dir: %w", err)
	}
	d.closers = append(d.closers, func() { _ = d.folder.Close() }) // the lock ends with the process anyway
	d.restored, err = d.folder.Newest(c.Model, func(damage error) {
		d.log.Error().Err(damage).Msg("set a damaged snapshot aside, and went back to an earlier one")
		d.board.note("at the start, a damaged snapshot was set aside: " + damage.Error())
	})
	if err != nil {
		return err
	}
	if d.restored == nil {
		d.log.Info().Str("data_dir", c.DataDir).Msg("there is no snapshot, so the model starts empty")
		d.restored, err = emptySnapshot(c)
		return err
	}
	d.log.Info().Uint64("seq", d.restored.Seq).Uint64("consumed", d.restored.Documents.Consumed).Msg("restored the newest snapshot")
	return checkTopics(d.restored, c)
}

func emptySnapshot(c *config.Config) (*snapshot.Snapshot, error) {
	engine, err := online.New(c.Model)
	return &snapshot.Snapshot{Engine: engine}, err
}

// checkTopics refuses a snapshot of another stream. Topics may be added and dropped while one stays.
func checkTopics(s *snapshot.Snapshot, c *config.Config) error {
	if len(s.Positions) == 0 || slices.ContainsFunc(s.KafkaTopics, func(t string) bool { return slices.Contains(c.Kafka.Topics, t) }) {
		return nil
	}
	return fmt.Errorf("the snapshot is from Kafka topic %q, and --kafka-topic is %q: correct that, use another --data-dir to start afresh, "+
		"or carry the model over with `streamd snapshot restore --forget-offsets`", s.KafkaTopics, c.Kafka.Topics)
}

func (d *Daemon) listen() (err error) {
	if d.listener, err = net.Listen("tcp", d.config.Listen); err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	d.closers = append(d.closers, func() { _ = d.listener.Close() }) // the server has closed it, if it ran
	if address, ok := d.listener.Addr().(*net.TCPAddr); ok && !address.IP.IsLoopback() && d.config.HTTPToken.Reveal() == "" {
		d.log.Warn().Str("listen", d.config.Listen).Msg("HTTP is open to the network without --http-token")
	}
	return nil
}

func (d *Daemon) openKafka() error {
	options, err := d.config.Kafka.Options()
	if err != nil {
		return err
	}
	options.Log = d.log
	d.kafka = ingest.NewKafka(options)
	d.closers = append(d.closers, d.kafka.Close)
	if topic := d.config.Kafka.DeadLetterTopic; topic != "" {
		d.deadLetters = ingest.NewDeadLetters(options, topic)
		d.closers = append(d.closers, d.deadLetters.Close)
	}
	return nil
}

func (d *Daemon) openNATS() error {
	n := d.config.NATS
	options, err := n.Options()
	if err != nil {
		return err
	}
	own := n.URL == ""
	if own {
		dir := filepath.Join(d.config.DataDir, "nats")
		server, err := embedded.StartNATS(n.Listen, dir)
		if err != nil && !d.config.IsSet("nats-listen") {
			d.log.Warn().Str("address", n.Listen).Msg("the embedded NATS server's usual address is taken, so it takes a free port")
			server, err = embedded.StartNATS(embedded.AnyPort, dir)
		}
		if err != nil {
			return fmt.Errorf("--nats-listen: %w", err)
		}
		d.closers = append(d.closers, server.Close)
		n.URL = server.URL()
	}
	if d.link, err = publish.Dial(n.URL, n.Address(), options, d.log); err != nil {
		return fmt.Errorf("--nats-url: %w", err)
	}
	d.closers = append(d.closers, d.link.Close)
	d.publisher = publish.New(d.link, publish.Options{Prefix: n.Prefix, JetStream: n.JetStream, InMemory: own})
	return d.answerRequests()
}

// Run works until the context ends, and then writes a last snapshot.
func (d *Daemon) Run(ctx context.Context) error {
	c := d.config
	run := d.runInCluster
	if !c.Cluster {
		run = d.runAlone
		d.board.show(d.restored)
	}
	d.log.Info().Strs("kafka_brokers", c.Kafka.Brokers).Strs("kafka_topics", c.Kafka.Topics).Str("nats", d.link.Address).
		Str("subject", publish.ModelSubject(c.NATS.Prefix)).Str("http", d.URL()).Msg("running")

	// The servers outlive the work, so that its last model still goes out.
	ctx, fail := context.WithCancel(ctx)
	defer fail()
	serving, stop := context.WithCancel(context.WithoutCancel(ctx))
	var (
		wg      sync.WaitGroup
		httpErr error
	)
	wg.Go(func() { d.publisher.Run(serving) })
	wg.Go(func() {
		httpErr = web.Serve(serving, d.listener, d, c.HTTPToken.Reveal(), d.log)
		fail()
	})
	err := run(ctx)
	stop()
	wg.Wait()
	return errors.Join(err, httpErr)
}
