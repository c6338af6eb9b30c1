package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/prepare"
	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/config"
)

func prepareFlags(flags *pflag.FlagSet) action {
	var o prepare.Options
	stopFile := flags.String("stop-words-file", "", "`FILE` of the words to drop; none are built in")
	flags.StringVar(&o.TextField, "text-field", "text", "JSON `FIELD` that holds the text")
	flags.StringVar(&o.LabelField, "label-field", "label", "JSON `FIELD` that holds a document's class, if it has one")
	flags.IntVar(&o.Vocabulary, "vocabulary", 10_000, "the most words to keep")
	flags.IntVar(&o.HeldOut, "held-out", 1000, "the most documents to hold out; never more than a fifth")
	return func(ctx context.Context, c call) error {
		if o.Vocabulary < 1 || o.HeldOut < 1 {
			return usage(fmt.Sprintf("--vocabulary is %d and --held-out %d: want 1 or more of each", o.Vocabulary, o.HeldOut))
		}
		var err error
		c.config, err = fileSettings("--format=json", "--stop-words-file="+*stopFile, "--text-field="+o.TextField)
		if err != nil {
			return usageError{err}
		}
		o.StopWords = c.config.Parse.StopWords
		return c.prepare(ctx, o)
	}
}

// fileSettings returns the settings for reading files, from some flags alone. A prepared corpus
// is to be the same everywhere, so the environment and its settings file do not count.
func fileSettings(args ...string) (*config.Config, error) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	loader := config.NewLoader(config.Infer, flags)
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	return loader.Load(nil)
}

func (c call) prepare(ctx context.Context, o prepare.Options) error {
	inputs, folder := c.args[:1], c.args[1]
	files, err := c.openFiles(inputs)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for _, name := range []string{prepare.TrainFile, prepare.TestFile, prepare.VocabularyFile} {
		path := filepath.Join(folder, name)
		if _, err := os.Stat(path); err == nil && !prepare.IsFolder(folder) || isAmong(path, inputs) {
			return usage(fmt.Sprintf("%s would be overwritten; name another folder", path))
		}
	}
	stop := c.progress("reading", true, files.Progress)
	corpus, err := prepare.New(ctx, files, o)
	stop()
	if err != nil {
		return err
	}
	defer c.logCounts(corpus.Records, files.Skipped())
	err = corpus.Save(func(name string, write func(io.Writer) error) error {
		return c.writeOutput(filepath.Join(folder, name), write)
	})
	if err != nil {
		return err
	}
	return c.print(fmt.Sprintf("%s documents in %s, %s held out, %s words", view.Count(uint64(len(corpus.Train))),
		view.Safe(filepath.Join(folder, prepare.TrainFile)), view.Count(uint64(len(corpus.Test))), view.Count(uint64(len(corpus.Vocabulary)))))
}
