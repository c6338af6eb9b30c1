// Command streamd finds the topics of a stream of documents.
//
// This package turns flags into calls, with one file for each subcommand. It must not know how
// topics are computed.
package main

import (
	"context"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
)

// gcPercent replaces Go's default GOGC of 100. A lower value saves memory, and collects more
// often. Collections are cheap here, because nearly all of the heap is free of pointers.
// A fit ends soon, and so can spare more memory than a daemon.
const gcPercent, fitGCPercent = 25, 60

// collectGarbageAt sets the collector's percentage, unless the environment does.
func collectGarbageAt(percent int) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
}

func main() {
	// Go's runtime would end a crash with status 2, which a supervisor takes for exitUsage
	// and does not restart. This makes a crash end with SIGABRT.
	debug.SetTraceback("crash")
	collectGarbageAt(gcPercent)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(execute(ctx, os.Args[1:], process{os.Stdin, os.Stdout, os.Stderr, os.Environ()}))
}
