package main

import (
	"context"
	"strings"
)

// checkConfig only reports success. The settings were checked when they were loaded, before it is called.
func checkConfig(_ context.Context, c call) error { return c.print("the settings are valid") }

func printConfig(_ context.Context, c call) error { return c.print(strings.TrimSpace(c.config.YAML())) }
