package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/internal/demo"
)

func demoFlags(flags *pflag.FlagSet) action {
	exit := flags.Bool("exit", false, "end after the final topics")
	return func(ctx context.Context, c call) error {
		return demo.Run(ctx, demo.Options{Config: c.config, Files: c.args, Exit: *exit, In: c.in, Out: c.out, Log: c.logger()})
	}
}
