package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/eval"
	"github.com/streamd/streamd/internal/fit"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// readModel reads a model file or a snapshot.
func readModel(path string) (message.Model, error) {
	if snapshot.IsSnapshot(path) {
		s, err := snapshot.Read(path, online.Options{})
		if err != nil {
			return message.Model{}, err
		}
		if s.Engine.Model() == nil {
			return message.Model{}, fmt.Errorf("%s was written before the first model", path)
		}
		return message.Of(s), nil
	}
	f, err := os.Open(path)
	if err != nil {
		return message.Model{}, err
	}
	defer f.Close()
	m, err := message.Read(f)
	if err != nil {
		return m, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// eachBatch passes on the documents of the files that follow the first argument.
func (c call) eachBatch(ctx context.Context, use func(*ingest.Batch, []online.Document, []ingest.Rejection) error) error {
	files, err := c.openFiles(c.args[1:])
	if err != nil {
		return err
	}
	tally, err := fit.Each(ctx, files, intake.New(c.config.Parse, 0), use)
	if err == nil {
		c.warnOfRejections(tally)
	}
	return err
}

func evalFlags(flags *pflag.FlagSet) action {
	asJSON := flags.Bool("json", false, "print the scores as JSON")
	return func(ctx context.Context, c call) error {
		model, err := readModel(c.args[0])
		if err != nil {
			return err
		}
		scorer, stop := eval.New(model.Topics, 0), c.progress("scoring", false, unknownLength)
		err = c.eachBatch(ctx, func(_ *ingest.Batch, docs []online.Document, _ []ingest.Rejection) error {
			scorer.Add(docs)
			return nil
		})
		if stop(); err != nil {
			return err
		}
		s, err := scorer.Scores()
		if err != nil {
			return err
		}
		if *asJSON {
			return json.NewEncoder(c.out).Encode(s)
		}
		return c.print(
			fmt.Sprintf("%d topics on %d documents; the model knows %.1f%% of their words", s.Topics, s.Documents, 100*s.Coverage),
			fmt.Sprintf("completion nll  %7.3f  lower is better; choose --topics and --alpha0 by this", s.Completion),
			fmt.Sprintf("simplex nll     %7.3f  lower is better; more topics nearly always lower it", s.Simplex),
			fmt.Sprintf("coherence npmi  %7.3f  higher is better", s.NPMI),
			fmt.Sprintf("diversity       %7.3f  higher is better", s.Diversity),
		)
	}
}
