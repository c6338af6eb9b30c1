package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/demo"
	"github.com/streamd/streamd/cmd/streamd/internal/fit"
)

func demoFlags(flags *pflag.FlagSet) action {
	exit := flags.Bool("exit", false, "end after the final topics")
	return func(ctx context.Context, c call) error {
		if len(c.args) == 0 && !c.config.IsSet("log-level") {
			c.config.LogLevel = "error" // hides the expected warnings about built-in paragraphs that are too short
		}
		o := demo.Options{Config: c.config, Names: c.args, Exit: *exit, Out: c.out, Log: c.logger()}
		if len(c.args) > 0 {
			var err error
			o.Files, err = c.openFiles(c.args)
			if err != nil {
				return err
			}
			o.Done = func(t fit.Tally) {
				c, settings := c, *c.config // The daemon is still using the settings.
				if !settings.IsSet("log-level") {
					settings.LogLevel = "info"
				}
				c.config = &settings
				c.warnOfRejections(t)
				c.logCounts(t.Counts, o.Files.Skipped())
			}
		}
		return demo.Run(ctx, o)
	}
}
