package demo

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/segmentio/kafka-go"

	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/planted"
)

// source passes each record to emit.
type source func(ctx context.Context, emit func(kafka.Message) error) error

const (
	fewestComments     = 1000
	generatedDocuments = 8000
)

// chooseSource also returns what the documents are, for a person.
func chooseSource(ctx context.Context, o Options) (source, string, error) {
	if o.Files != nil {
		return fromFiles(o.Files), view.Safe(strings.Join(o.Names, ", ")), nil
	}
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
	return func(_ context.Context, emit func(kafka.Message) error) error {
		for _, text := range texts {
			if err := emit(kafka.Message{Value: []byte(text)}); err != nil {
				return err
			}
		}
		return nil
	}, about, ctx.Err()
}

func fromFiles(files *ingest.Files) source {
	return func(ctx context.Context, emit func(kafka.Message) error) error {
		return fit.Batches(ctx, files, func(b *ingest.Batch) error {
			for i := range b.Records {
				if err := emit(kafka.Message{Value: b.Records[i].Portable(), Time: b.Records[i].Time}); err != nil {
					return err
				}
			}
			return nil
		})
	}
}
