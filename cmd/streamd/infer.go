package main

import (
	"context"
	"encoding/json"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/export"
	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/infer"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/num/par"
)

type inferCommand struct {
	out string
	csv bool
}

func inferFlags(flags *pflag.FlagSet) action {
	f := new(inferCommand)
	flags.StringVar(&f.out, "out", "-", "write to `FILE`; - is standard output")
	flags.BoolVar(&f.csv, "csv", false, "write CSV, with a row for each record; implied by an --out that ends in .csv")
	return func(ctx context.Context, c call) error {
		if !flags.Changed("csv") {
			f.csv = strings.EqualFold(filepath.Ext(f.out), ".csv")
		}
		return f.run(ctx, c)
	}
}

func (f *inferCommand) run(ctx context.Context, c call) error {
	if f.out == "" {
		return usage("--out is empty: give a file, or - for standard output")
	}
	if err := checkOutput("out", f.out, c.args); err != nil {
		return err
	}
	model, files, err := c.modelAndFiles()
	if err != nil {
		return err
	}
	var (
		workers = par.Workers(0)
		service = infer.New(c.config.Parse, workers.Count())
		tally   fit.Tally
	)
	err = c.writeOutput(f.out, func(w io.Writer) error {
		lines := json.NewEncoder(w)
		write := func(a message.FileAnswer) error { return lines.Encode(a) }
		if f.csv {
			table, err := export.NewAnswerTable(w, c.config.Parse.IDField != "")
			if err != nil {
				return err
			}
			write = table.Add
		}
		return fit.Batches(ctx, files, func(b *ingest.Batch) error {
			answers := make([]message.FileAnswer, len(b.Records))
			workers.For(len(answers), 1, func(_, i, _ int) { answers[i] = service.FileRecord(&model, &b.Records[i]) })
			for i, answer := range answers {
				var reason ingest.Reason
				if answer.Failure != nil {
					reason = answer.Reason
				}
				tally.Add(&b.Records[i], reason, func() string { return answer.Error })
				tally.IDs.Count(&b.Records[i], answer.ID != "")
				if err := write(answer); err != nil {
					return err
				}
			}
			return nil
		})
	})
	if err == nil {
		c.warnOfRejections(tally)
		c.logCounts(tally.Counts, files.Skipped())
	}
	return err
}
