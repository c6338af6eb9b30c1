package main

import (
	"context"
	"encoding/json"
	"io"

	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/infer"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/num/par"
)

// inferred is one line of output. Even a rejected record gets one, so that output lines match
// input records.
type inferred struct {
	File string `json:"file"`
	Line int64  `json:"line"`
	*message.Inference
	Error string `json:"error,omitempty"`
}

func inferTopics(ctx context.Context, c call) error {
	model, files, err := c.modelAndFiles()
	if err != nil {
		return err
	}
	workers := par.Workers(0)
	service := infer.New(c.config.Parse, workers.Count())
	return c.writeOutput("-", func(w io.Writer) error {
		return fit.Batches(ctx, files, func(b *ingest.Batch) error {
			lines := make([]inferred, len(b.Records))
			workers.For(len(lines), 1, func(_, i, _ int) {
				r := &b.Records[i]
				answer, err := service.Record(&model, r)
				lines[i] = inferred{File: r.Source, Line: r.Offset, Inference: &answer}
				if err != nil {
					lines[i].Inference, lines[i].Error = nil, err.Error()
				}
			})
			for _, line := range lines {
				if err := json.NewEncoder(w).Encode(line); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
