package main

import (
	"context"

	"github.com/streamd/streamd/internal/daemon"
)

func run(ctx context.Context, c call) error {
	d, err := daemon.Open(c.config, c.logger())
	if err != nil {
		return err
	}
	defer d.Close()
	return d.Run(ctx)
}
