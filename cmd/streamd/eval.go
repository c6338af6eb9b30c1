package main

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/eval"
	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/cmd/streamd/internal/prepare"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/online"
)

func evalFlags(flags *pflag.FlagSet) action {
	asJSON := flags.Bool("json", false, "print the scores as JSON")
	prepared := flags.Bool("prepared", false, "FILE is a folder from streamd prepare: give scores that compare with those of other tools' models")
	return func(ctx context.Context, c call) error {
		if *prepared {
			return c.evalPrepared(ctx, *asJSON)
		}
		if slices.ContainsFunc(c.args[1:], prepare.IsFolder) {
			log := c.logger()
			log.Warn().Msg("without --prepared, all files of a prepared folder are scored, the training documents too")
		}
		model, files, err := c.modelAndFiles()
		if err != nil {
			return err
		}
		if err := model.CheckTable(); err != nil {
			return fmt.Errorf("%s: %w", c.args[0], err)
		}
		scorer, stop := eval.New(model.Topics, 0), c.progress("scoring", true, files.Progress)
		tally, err := fit.Each(ctx, files, intake.New(c.config.Parse, 0), func(docs []online.Document) error {
			scorer.Add(docs)
			return nil
		})
		stop()
		if err != nil {
			return err
		}
		c.warnOfRejections(tally)
		defer c.logCounts(tally.Counts, files.Skipped())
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

func (c call) evalPrepared(ctx context.Context, asJSON bool) error {
	if len(c.args) != 2 {
		return usage("eval --prepared needs MODEL DIR")
	}
	corpus, err := prepare.Load(ctx, c.args[1])
	if err != nil {
		return err
	}
	model, err := readModel(c.args[0])
	if err != nil {
		return err
	}
	records := uint64(len(corpus.Train) + len(corpus.Test))
	defer c.logCounts(ingest.Counts{Consumed: records, Accepted: records}, 0)
	s, err := eval.Prepared(model.Topics, corpus, 0)
	if err != nil {
		return err
	}
	if asJSON {
		return json.NewEncoder(c.out).Encode(s)
	}
	lines := []string{
		fmt.Sprintf("%d topics on %d held-out documents and %d words", s.Topics, len(corpus.Test), len(corpus.Vocabulary)),
		fmt.Sprintf("nll        %7.3f  lower is better", s.NLL),
		fmt.Sprintf("npmi       %7.3f  higher is better", s.NPMI),
		fmt.Sprintf("diversity  %7.3f  higher is better", s.Diversity),
	}
	if s.NMI != nil {
		lines = append(lines, fmt.Sprintf("nmi        %7.3f  higher is better", *s.NMI))
	}
	return c.print(lines...)
}
