package demo

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/internal/view"
)

// source passes each record's value to emit, which keeps it.
type source func(ctx context.Context, emit func([]byte) error) error

const (
	fewestComments     = 1000
	generatedDocuments = 8000
)

// chooseSource also returns what the documents are, for a person.
func chooseSource(ctx context.Context, o Options) (source, string, error) {
	if len(o.Files) > 0 {
		files, err := ingest.OpenFiles(o.Files, o.In, o.Config.Parse)
		return fromFiles(files), view.Safe(strings.Join(o.Files, ", ")), err
	}
	o.Config.Parse = ingest.ParseOptions{}
	rng := rand.New(rand.NewPCG(o.Config.Model.Seed, 0))
	texts := goComments(ctx)
	about := fmt.Sprintf("%s paragraphs of comments from the installed Go standard library", view.Count(uint64(len(texts))))
	if len(texts) < fewestComments {
		texts = nil
		themes := planted.Everyday()
		for range generatedDocuments {
			texts = append(texts, themes.Text(rng, 30))
		}
		about = fmt.Sprintf("generated from %d made-up themes, since no Go source tree was found", len(themes.Topics))
	}
	rng.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
	return func(_ context.Context, emit func([]byte) error) error {
		for _, text := range texts {
			if err := emit([]byte(text)); err != nil {
				return err
			}
		}
		return nil
	}, about, ctx.Err()
}

func fromFiles(files *ingest.Files) source {
	return func(ctx context.Context, emit func([]byte) error) error {
		batches, done := make(chan *ingest.Batch), make(chan error, 1)
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		go func() {
			done <- files.Run(ctx, batches)
			close(batches)
		}()
		for b := range batches {
			for i := range b.Records {
				if err := emit(b.Records[i].Portable()); err != nil {
					return err
				}
			}
			b.Release()
		}
		return <-done
	}
}
