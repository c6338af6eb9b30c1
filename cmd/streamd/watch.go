package main

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/cmd/streamd/internal/watch"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/message"
)

func watchFlags(flags *pflag.FlagSet) action {
	once := flags.Bool("once", false, "end after the first model")
	return func(ctx context.Context, c call) error {
		n := c.config.NATS
		options, err := n.Options()
		if err != nil {
			return usageError{err}
		}
		link, err := publish.Dial(n.URL, n.Address(), options, c.logger())
		if err != nil {
			return fmt.Errorf("--nats-url: %w", err)
		}
		defer link.Close()
		encoder := json.NewEncoder(c.out)
		h := watch.Handlers{
			Model: func(m message.Model) (bool, error) { return !*once, encoder.Encode(m) },
			Event: func(e message.Event) error { return encoder.Encode(e) },
		}
		if view.IsTerminal(c.out) {
			h = onScreen(view.NewScreen(c.out), "Watching "+publish.ModelSubject(n.Prefix)+" at "+n.Address(), *once)
		}
		return watch.Run(ctx, link, n.Prefix, publish.Placement{Domain: n.Domain}, h)
	}
}

func onScreen(screen *view.Screen, heading string, once bool) watch.Handlers {
	screen.Say(heading)
	return watch.Handlers{
		Model: func(m message.Model) (bool, error) {
			screen.Model(m)
			return !once, nil
		},
		Event: func(e message.Event) error {
			screen.Event(e)
			return nil
		},
	}
}
