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
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// workersPerInferenceThread sets how many threads answer inference requests: one, and one
// more for so many workers. More threads answer a flood faster, and take cores from folding.
const workersPerInferenceThread = 4

// Daemon is a streamd that is ready to run. It holds the resources, and builds the parts that use them.
type Daemon struct {
	config    *config.Config
	log       zerolog.Logger
	status    *status
	inference *infer.Service

	listener    net.Listener
	folder      *snapshot.Folder
	restored    *snapshot.Snapshot
	kafka       *ingest.Kafka
	deadLetters *ingest.DeadLetters // nil without a dead-letter topic
	link        *publish.Link
	publisher   *publish.Publisher
	replicator  *publish.Replicator
	reporter    reporter

	closers []func()
}

// Open locks the data folder, binds the ports and restores the state. It does not wait for Kafka or NATS.
func Open(c *config.Config, log zerolog.Logger) (*Daemon, error) {
	d := &Daemon{
		config: c, log: log,
		status:    newStatus(c.Model.Topics, c.Kafka.Topics, publish.ModelSubject(c.NATS.Prefix), log),
		inference: infer.New(c.Parse, 1+par.Workers(c.Model.Workers).Count()/workersPerInferenceThread),
	}
	steps := []func() error{d.openFolder, d.listen, d.openKafka, d.openNATS}
	if c.Cluster {
		steps = steps[1:] // A cluster's state is in NATS, so it needs no folder.
	}
	for _, step := range steps {
		if err := step(); err != nil {
			d.Close()
			return nil, err
		}
	}
	d.reporter = reporter{status: d.status, kafka: d.kafka, link: d.link, publisher: d.publisher, replicator: d.replicator, coverage: new(coverage)}
	return d, nil
}

// Close releases all that Open acquired.
func (d *Daemon) Close() {
	for _, closer := range slices.Backward(d.closers) {
		closer()
	}
	d.closers = nil
}

// URL returns the address of the HTTP server.
func (d *Daemon) URL() string { return "http://" + d.listener.Addr().String() }

// Status returns the present status. It is safe to call during Run.
func (d *Daemon) Status() message.Status { return d.reporter.report() }

// openFolder locks the data folder, and restores its newest readable snapshot.
func (d *Daemon) openFolder() (err error) {
	c := d.config
	d.folder, err = snapshot.Open(c.DataDir, c.KeepSnapshots)
	if err != nil {
		return fmt.Errorf("--data-dir: %w", err)
	}
	d.closers = append(d.closers, func() { _ = d.folder.Close() }) // The lock ends with the process anyway.
	d.restored, err = d.folder.Newest(c.Model, func(damage error) {
		if !errors.Is(damage, snapshot.ErrDamaged) {
			d.log.Warn().Err(damage).Msg("kept the journal's documents, and went on under a new seq")
			d.status.addNote("at the start, the model got a new seq: " + damage.Error())
			return
		}
		d.log.Error().Err(damage).Msg("set a damaged snapshot aside, and went back to an earlier one")
		d.status.addNote("at the start, a damaged snapshot was set aside: " + damage.Error())
	})
	if err != nil {
		return err
	}
	if d.restored == nil {
		d.log.Info().Str("data_dir", c.DataDir).Msg("there is no snapshot, so the model starts empty")
		d.restored, err = emptySnapshot(c.Model)
		return err
	}
	d.log.Info().Uint64("seq", d.restored.Seq).Uint64("consumed", d.restored.Documents.Consumed).Msg("restored the newest snapshot")
	return checkTopics(d.restored, c.Kafka.Topics)
}

func emptySnapshot(o online.Options) (*snapshot.Snapshot, error) {
	engine, err := online.New(o)
	return &snapshot.Snapshot{Engine: engine}, err
}

// checkTopics refuses a snapshot of another stream. Kafka topics may be added and dropped, as long as one remains.
func checkTopics(s *snapshot.Snapshot, topics []string) error {
	if len(s.Positions) == 0 || slices.ContainsFunc(s.KafkaTopics, func(t string) bool { return slices.Contains(topics, t) }) {
		return nil
	}
	return fmt.Errorf("the snapshot is from Kafka topic %q, and --kafka-topic is %q: correct that, use another --data-dir to start afresh, "+
		"or carry the model over with `streamd snapshot restore --forget-offsets`", s.KafkaTopics, topics)
}

func (d *Daemon) listen() (err error) {
	d.listener, err = net.Listen("tcp", d.config.Listen)
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	d.closers = append(d.closers, func() { _ = d.listener.Close() }) // If the server ran, it has closed the listener already.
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
	if mechanism, ok := options.SASL.(renewer); ok {
		d.closers = append(d.closers, keepRenewed(mechanism, d.status.warnings))
	}
	d.kafka = ingest.NewKafka(options)
	d.closers = append(d.closers, d.kafka.Close)
	if topic := d.config.Kafka.DeadLetterTopic; topic != "" {
		d.deadLetters = ingest.NewDeadLetters(options, topic)
		d.closers = append(d.closers, d.deadLetters.Close)
	}
	return nil
}

// openNATS starts to connect to NATS. Without a URL it first starts an embedded server.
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
	d.link, err = publish.Dial(n.URL, n.Address(), options, d.log)
	if err != nil {
		return fmt.Errorf("--nats-url: %w", err)
	}
	d.closers = append(d.closers, d.link.Close)
	d.replicator = publish.NewReplicator(d.link, d.placement(), d.status.replicas.Report)
	d.publisher = publish.New(d.link, publish.Options{
		Prefix: n.Prefix, JetStream: n.JetStream, InMemory: own, Placement: d.placement(), Opened: d.replicator.Add,
	})
	return responder{inference: d.inference, model: d.status.model}.subscribe(d.link.Conn, publish.InferSubject(n.Prefix))
}

func (d *Daemon) placement() publish.Placement {
	return publish.Placement{Domain: d.config.NATS.Domain, Replicas: d.config.NATS.Replicas}
}

// Run works until the context ends, and then writes a last snapshot.
func (d *Daemon) Run(ctx context.Context) error {
	c := d.config
	run := d.runInCluster
	if !c.Cluster {
		run = d.runStandalone
		d.status.setState(d.restored)
	}
	d.log.Info().Strs("kafka_brokers", c.Kafka.Brokers).Strs("kafka_topics", c.Kafka.Topics).Str("nats", d.link.Address).
		Str("subject", publish.ModelSubject(c.NATS.Prefix)).Str("http", d.URL()).Msg("running")

	// The publisher and the HTTP server stop after the updater, so that its last model is still sent.
	ctx, fail := context.WithCancel(ctx)
	defer fail()
	serving, stop := context.WithCancel(context.WithoutCancel(ctx))
	var (
		wg      sync.WaitGroup
		httpErr error
	)
	source := web.Source{Status: d.reporter.report, Model: d.status.model, TopWords: c.TopWords, Inference: d.inference}
	wg.Go(func() { d.publisher.Run(serving) })
	wg.Go(func() { d.replicator.Run(serving) })
	wg.Go(func() {
		httpErr = web.Serve(serving, d.listener, source, c.HTTPToken.Reveal(), d.log)
		fail()
	})
	err := run(ctx)
	stop()
	wg.Wait()
	return errors.Join(err, httpErr)
}

func (d *Daemon) consumerOptions() consumerOptions {
	c := d.config
	o := consumerOptions{
		parse: c.Parse, workers: c.Model.Workers, saveStart: c.Kafka.Start != "earliest", countRecords: !c.Cluster,
		deadLetters: d.deadLetters, status: d.status, log: d.log,
	}
	if c.PublishDocuments {
		o.documents = &documentPublisher{
			conn: d.link.Conn, subject: publish.DocumentSubject(c.NATS.Prefix),
			inference: d.inference, workers: par.Workers(c.Model.Workers), status: d.status,
		}
	}
	return o
}

func (d *Daemon) updaterOptions() updaterOptions {
	c := d.config
	return updaterOptions{
		interval: c.Interval, topWords: c.TopWords, stopWords: c.Parse.StopWords, keepWords: c.Parse.KeepWords, pins: c.Pins, kafkaTopics: c.Kafka.Topics,
		publisher: d.publisher, status: d.status, log: d.log,
	}
}

func (d *Daemon) offsetCommitter() offsetCommitter {
	return offsetCommitter{kafka: d.kafka, group: d.config.Kafka.Group, warnings: d.status.warnings}
}
