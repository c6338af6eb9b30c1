// Package demo runs the real daemon between an embedded Kafka and an embedded NATS server,
// feeds it documents, and shows what a subscriber receives. It must not know the daemon's
// workings: it sees only its messages and its status.
package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/config"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon"
	"github.com/streamd/streamd/internal/daemon/embedded"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

const (
	// topic is the Kafka topic that the demo writes to.
	topic = "documents"
	// partitions is more than one, so that the demo reads as a real deployment does.
	partitions = 3
	// updateBuffer is how many models and events may wait for a slow terminal before NATS drops one.
	updateBuffer = 1024
	// statusInterval is how often the demo checks whether it has finished. A shorter one ends it
	// sooner, and polls more.
	statusInterval = 100 * time.Millisecond
)

// Options configures a demo.
type Options struct {
	Config *config.Config
	Files  *ingest.Files   // nil for the demo's own documents
	Names  []string        // the names of those files
	Exit   bool            // whether to end after the final topics
	Done   func(fit.Tally) // is told of the records of Files, after the final topics
	Out    io.Writer
	Log    zerolog.Logger
}

// Run runs the demo until the context ends, or until the final topics if o.Exit is set.
func Run(ctx context.Context, o Options) error {
	in, err := chooseInput(ctx, o)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "streamd-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	broker, err := embedded.Kafka(topic, partitions)
	if err != nil {
		return err
	}
	defer broker.Close()

	c := o.Config
	server, err := embedded.StartNATS(embedded.AnyPort, dir)
	if err != nil {
		return err
	}
	defer server.Close()
	// Ignore any settings for a real deployment that came from the environment.
	defaults := config.Default(config.Demo)
	c.Kafka, c.NATS, c.HTTPToken = defaults.Kafka, config.NATS{URL: server.URL(), Prefix: c.NATS.Prefix, JetStream: true}, defaults.HTTPToken
	c.Kafka.Brokers, c.Kafka.Topics, c.DataDir, c.Cluster = broker.ListenAddrs(), []string{topic}, dir, false
	c.Parse.TimeField = "" // The feed reads the times, and sends them as Kafka's timestamps.
	if !c.IsSet("listen") && !canListen(c.Listen) {
		c.Listen = embedded.AnyPort
	}
	d, err := daemon.Open(c, o.Log)
	if err != nil {
		return err
	}
	defer d.Close()

	s := &show{Options: o, daemon: d, screen: view.NewScreen(o.Out), feed: &feed{broker: broker, daemon: d}, storyAt: in.storyAt, tally: in.tally}
	s.screen.Say("Documents  "+in.about,
		fmt.Sprintf("Kafka      %s, topic %s", c.Kafka.Brokers[0], topic),
		fmt.Sprintf("NATS       %s, subject %s", server.URL(), publish.ModelSubject(c.NATS.Prefix)),
		"Live page  "+d.URL(), "")
	return s.run(ctx, in.source)
}

func canListen(address string) bool {
	l, err := net.Listen("tcp", address)
	return err == nil && l.Close() == nil
}

// show subscribes to the daemon's models and events, and draws them on the screen.
type show struct {
	Options
	daemon *daemon.Daemon
	feed   *feed
	screen *view.Screen
	model  message.Model
	tally  *fit.Tally // as in input

	storyAt int // as in input, and zero once the user has been told
}

func (s *show) run(ctx context.Context, src source) error {
	conn, err := nats.Connect(s.Config.NATS.URL)
	if err != nil {
		return err
	}
	defer conn.Close()
	updates := make(chan *nats.Msg, updateBuffer)
	for _, subject := range []string{publish.ModelSubject(s.Config.NATS.Prefix), publish.EventSubject(s.Config.NATS.Prefix, "*")} {
		if _, err := conn.ChanSubscribe(subject, updates); err != nil {
			return err
		}
	}
	if err := conn.Flush(); err != nil {
		return err
	}

	var wg sync.WaitGroup
	defer wg.Wait()
	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	wg.Go(func() { stop(s.daemon.Run(running)) })
	fed := make(chan error, 1)
	go func() { fed <- s.feed.run(running, src) }() // not waited for: it may be stuck reading standard input

	err = s.follow(running, updates, fed)
	if cause := context.Cause(running); err == nil && ctx.Err() == nil && cause != nil {
		return cause
	}
	return err
}

func (s *show) follow(ctx context.Context, updates <-chan *nats.Msg, fed <-chan error) error {
	for tick, allSent, ended := time.Tick(statusInterval), false, false; ; {
		select {
		case <-ctx.Done():
			return nil
		case err := <-fed:
			allSent = true
			if err != nil && ctx.Err() == nil {
				return err
			}
		case update := <-updates:
			if err := s.draw(update); err != nil {
				return err
			}
		case <-tick:
		}
		status := s.daemon.Status()
		if ended || !allSent || status.Documents.Consumed < s.feed.sent.Load() {
			continue
		}
		if err := whyNoFinalModel(status); err != nil {
			return err
		}
		if s.model.Documents == status.Documents.Accepted {
			s.screen.Final(s.model, status.Documents.Rejected, status.Notes)
			if s.tally != nil {
				s.Done(*s.tally)
			}
			if s.Exit {
				return nil
			}
			s.screen.Say("", "The daemon is still running at "+s.daemon.URL()+". Press Ctrl-C to stop.")
			ended, tick = true, nil
		}
	}
}

// draw shows a model or an event. Once the story is on its way to the daemon, it says so first.
func (s *show) draw(update *nats.Msg) error {
	// The feed counts a chunk only after the broker has it.
	if s.storyAt > 0 && s.feed.sent.Load()+chunk > uint64(s.storyAt) {
		s.screen.Say(storyNotice)
		s.storyAt = 0
	}
	if update.Subject != publish.ModelSubject(s.Config.NATS.Prefix) {
		var event message.Event
		if err := json.Unmarshal(update.Data, &event); err != nil {
			return err
		}
		// A dated file passes months in each update, so endings would bury the news.
		if event.Event != online.Retired && event.Event != online.Faded {
			s.screen.Event(event)
		}
		return nil
	}
	s.model = message.Model{}
	if err := json.Unmarshal(update.Data, &s.model); err != nil {
		return err
	}
	s.screen.Model(s.model)
	return nil
}

// whyNoFinalModel is called once every record has been consumed. It returns the reason why no
// final model will come, or nil if one still may.
func whyNoFinalModel(s message.Status) error {
	switch {
	case s.Documents.Accepted < s.Model.Needs:
		return fmt.Errorf("%d of %d records are usable, and the daemon needs %d for its first topics; `streamd fit` takes fewer, and explains rejections",
			s.Documents.Accepted, s.Documents.Consumed, s.Model.Needs)
	case s.Snapshot.Error != "":
		return errors.New(s.Snapshot.Error)
	case s.Model.Error != "" && s.Snapshot.Consumed == s.Documents.Consumed:
		return errors.New(s.Model.Error)
	}
	return nil
}
