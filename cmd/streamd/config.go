package main

import (
	"context"
	"strings"
)

// checkConfig has nothing left to do: loading the settings has checked them.
func checkConfig(_ context.Context, c call) error { return c.print("the settings are valid") }

func printConfig(_ context.Context, c call) error { return c.print(strings.TrimSpace(c.config.YAML())) }
