package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/config"
	"github.com/streamd/streamd/internal/base/spelling"
)

const (
	// exitFailure is the exit status of a command that could not do its work.
	exitFailure = 1
	// exitUsage is the exit status after a mistake on the command line or in the settings.
	exitUsage = 2
	// exitInterrupted is the status that shells give to a process ended by SIGINT.
	exitInterrupted = 130
)

// process holds the standard streams and the environment that a command runs with.
type process struct {
	in       io.Reader
	out, err io.Writer
	environ  []string
}

// call is one invocation of a command, with its arguments and settings.
type call struct {
	process
	args   []string
	config *config.Config // nil if the command takes no settings
}

type action func(context.Context, call) error

// command describes a subcommand. Its args is the synopsis of its arguments, as the help shows it.
type command struct {
	name, args, summary string
	settings            config.Command
	// flags adds the command's own flags, and returns what runs once they are parsed.
	flags func(*pflag.FlagSet) action
}

// plain adapts the action of a command that has no flags of its own.
func plain(a action) func(*pflag.FlagSet) action { return func(*pflag.FlagSet) action { return a } }

func commands() []command {
	return []command{
		{"demo", "[FILE...]", "watch topics form, with Kafka and NATS embedded", config.Demo, demoFlags},
		{"run", "", "read Kafka, and publish topics to NATS", config.Run, plain(run)},
		{"fit", "FILE...", "find the topics of files; - is standard input", config.Fit, fitFlags},
		{"replay", "FILE...", "run dated files through the model step by step, and print their history", config.Replay, replayFlags},
		{"watch", "", "show a daemon's topics as they change; in a pipe, as JSON Lines", config.Watch, watchFlags},
		{"infer", "MODEL FILE...", "print each document's topics, as JSON Lines or CSV", config.Infer, inferFlags},
		{"export", "MODEL", "write a model's words or groups as CSV, its tree as text, or pyLDAvis's arrays", 0, exportFlags},
		{"prepare", "CORPUS DIR", "fix a corpus's words and held-out documents, to compare models on it", 0, prepareFlags},
		{"eval", "MODEL FILE...", "score a model on held-out documents", config.Infer, evalFlags},
		{"decompose", "TENSOR", "find the components of a .npy or .tns tensor; - is standard input", 0, decomposeFlags},
		{"bench", "", "measure this machine on generated documents", config.Bench, benchFlags},
		{"snapshot list", "", "list the snapshots in a folder", config.Snapshot, plain(listSnapshots)},
		{"snapshot inspect", "[FILE]", "print what a snapshot holds, as JSON; the newest by default", config.Snapshot, plain(inspectSnapshot)},
		{"snapshot verify", "[FILE...]", "check that snapshots are whole; all in the folder by default", config.Snapshot, plain(verifySnapshots)},
		{"snapshot restore", "FILE", "make a snapshot the one that the next start goes on from", config.Snapshot, restoreFlags},
		{"snapshot pull", "FILE", "copy a cluster's state from NATS into a snapshot file", config.Watch, plain(pullSnapshot)},
		{"config check", "", "check the settings of run; with --connect, against the servers too", config.Run, checkFlags},
		{"config print", "", "print the settings of run, as a settings file", config.Run | config.Partial, plain(printConfig)},
		{"version", "", "print the version", 0, plain(printVersion)},
	}
}

// usageError is a mistake on the command line or in the settings.
type usageError struct{ error }

func usage(text string) error { return usageError{errors.New(text)} }

// execute runs a command line, prints any error, and returns the exit status.
func execute(ctx context.Context, args []string, p process) int {
	err := dispatch(ctx, args, p)
	if err == nil {
		return 0
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		fmt.Fprintln(p.err, "streamd: interrupted")
		return exitInterrupted
	}
	for line := range strings.SplitSeq(err.Error(), "\n") {
		fmt.Fprintln(p.err, "streamd:", view.Safe(line))
	}
	if errors.As(err, new(usageError)) {
		return exitUsage
	}
	return exitFailure
}

func dispatch(ctx context.Context, args []string, p process) error {
	if len(args) == 0 {
		overview(p.err, "")
		return usage("name a command")
	}
	switch args[0] {
	case "help", "-h", "--help", "-help":
		if len(args) == 1 {
			overview(p.out, "")
			return nil
		}
		args = append(slices.Clone(args[1:]), "--help")
	case "--version":
		args = []string{"version"}
	}
	var names, within []string
	for _, c := range commands() {
		words := strings.Fields(c.name)
		if len(args) >= len(words) && slices.Equal(args[:len(words)], words) {
			return c.invoke(ctx, args[len(words):], p)
		}
		names = append(names, words[0])
		if words[0] == args[0] {
			within = append(within, words[1])
		}
	}
	switch {
	case within == nil:
		return usage(fmt.Sprintf("%q is not a command (see streamd help)%s", args[0], spelling.Hint(args[0], names, "")))
	case slices.Contains(args, "--help") || slices.Contains(args, "-h"):
		overview(p.out, args[0])
		return nil
	}
	return usage(fmt.Sprintf("%s needs one of: %s", args[0], strings.Join(within, ", ")))
}

func overview(w io.Writer, group string) {
	fmt.Fprint(w, "streamd finds the topics of a stream of documents.\n\nCommands:\n")
	for _, c := range commands() {
		if strings.HasPrefix(c.name, group) {
			fmt.Fprintf(w, "  %-28s %s\n", c.name+" "+c.args, c.summary)
		}
	}
	fmt.Fprint(w, "\nFor a command's flags: streamd COMMAND --help\n")
}

func (c command) invoke(ctx context.Context, args []string, p process) error {
	flags := pflag.NewFlagSet(c.name, pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.SortFlags = false
	act := c.flags(flags)
	var loader *config.Loader
	if c.settings != 0 {
		loader = config.NewLoader(c.settings, flags)
	}
	var unknown *pflag.NotExistError
	switch err := flags.Parse(args); {
	case errors.Is(err, pflag.ErrHelp):
		width, _ := view.Size(p.out)
		_, err := fmt.Fprintf(p.out, "Usage: streamd %s [flags]\n  %s\n\n%s", strings.TrimSpace(c.name+" "+c.args), c.summary, flags.FlagUsagesWrapped(width))
		return err
	case errors.As(err, &unknown):
		var names []string
		flags.VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
		typed, _, _ := strings.Cut(unknown.GetSpecifiedShortnames(), "=") // what follows may be a secret
		dashes := "-"
		if typed == "" {
			typed, dashes = unknown.GetSpecifiedName(), "--"
		}
		return usage(fmt.Sprintf("%s has no flag %s%s%s", c.name, dashes, typed, spelling.Hint(typed, names, "--")))
	case err != nil:
		return usageError{err}
	}
	if err := c.checkArgs(flags.Args()); err != nil {
		return err
	}
	one := call{process: p, args: flags.Args()}
	if loader != nil {
		var err error
		one.config, err = loader.Load(p.environ)
		if err != nil {
			return usageError{err}
		}
	}
	return act(ctx, one)
}

// checkArgs checks that the number of arguments suits the command's synopsis.
func (c command) checkArgs(args []string) error {
	words := strings.Fields(c.args)
	needed := len(words) - strings.Count(c.args, "[")
	if len(args) < needed {
		return usage(fmt.Sprintf("%s needs %s", c.name, c.args))
	}
	if len(args) > len(words) && !strings.Contains(c.args, "...") {
		return usage(fmt.Sprintf("%s takes %d arguments, not %d; a list has commas and no spaces, and a switch is set as --name=false", c.name, len(words), len(args)))
	}
	return nil
}

func (c call) logger() zerolog.Logger {
	if c.config == nil {
		c.config = config.Default(config.Fit)
	}
	level, _ := zerolog.ParseLevel(c.config.LogLevel) // config has checked it
	w := c.err
	if c.logsToConsole() {
		w = zerolog.ConsoleWriter{Out: w, TimeFormat: time.TimeOnly, NoColor: !view.IsTerminal(c.err)}
	}
	return zerolog.New(zerolog.SyncWriter(w)).Level(level).With().Timestamp().Logger()
}

// logsToConsole reports whether the log is for a person, and not JSON.
func (c call) logsToConsole() bool {
	return c.config.LogFormat == "console" || c.config.LogFormat == "auto" && view.IsTerminal(c.err)
}

func (c call) print(lines ...string) error {
	_, err := fmt.Fprintln(c.out, strings.Join(lines, "\n"))
	return err
}
