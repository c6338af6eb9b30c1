package main

import (
	"context"
	"fmt"
	"runtime"

	"github.com/streamd/streamd/internal/base/version"
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/snapshot"
)

func printVersion(_ context.Context, c call) error {
	return c.print(fmt.Sprintf("streamd %s, %s %s/%s, %s kernels, snapshot format %d",
		version.String(), runtime.Version(), runtime.GOOS, runtime.GOARCH, kernel.Best.Name, snapshot.Version))
}
