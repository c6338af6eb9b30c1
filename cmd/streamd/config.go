package main

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/check"
)

// checkTimeout is the default limit of a check that connects. A longer one suits slower servers, and reports a silent one later.
const checkTimeout = 20 * time.Second

// checkFlags adds the flags of config check. The settings themselves were checked when they were loaded.
func checkFlags(flags *pflag.FlagSet) action {
	connect := flags.Bool("connect", false, "also try each server and parse a few records, without committing or creating anything")
	timeout := flags.Duration("timeout", checkTimeout, "the longest `DURATION` that --connect may take")
	return func(ctx context.Context, c call) error {
		if *timeout <= 0 {
			return usage("--timeout must be above zero, such as 30s")
		}
		if err := c.print("the settings are valid"); err != nil || !*connect {
			return err
		}
		return check.Run(ctx, c.config, *timeout, c.out)
	}
}

func printConfig(_ context.Context, c call) error { return c.print(strings.TrimSpace(c.config.YAML())) }
