package demo

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

const (
	// minComments is the least number of Go comments that is worth modelling. With fewer,
	// documents are generated. It must leave room for the story's reports and their gaps.
	minComments = 1000
	// This many documents are generated, of this many words each. More would give cleaner topics,
	// and a longer demo.
	generatedDocuments, generatedWords = 8000, 30
)

// source passes each record to emit.
type source func(ctx context.Context, emit func(kafka.Message) error) error

// input is the demo's documents, and what it says about them.
type input struct {
	source  source
	about   string
	storyAt int        // how many documents come before the demo's own story, or zero if there is none
	tally   *fit.Tally // of the user's files, once the source has returned; nil without them
}

// chooseInput returns the user's files, or else the comments of the Go standard library, or else
// generated text. It adds a story to all but the user's files.
func chooseInput(ctx context.Context, o Options) (input, error) {
	if o.Files != nil {
		tally := new(fit.Tally)
		return input{source: fromFiles(o.Files, o.Config.Parse, o.Log, tally), tally: tally, about: view.Safe(strings.Join(o.Names, ", "))}, nil
	}
	rng := rand.New(rand.NewPCG(o.Config.Model.Seed, 0))
	texts := goComments(ctx)
	about := fmt.Sprintf("%s paragraphs of comments from the installed Go standard library", view.Count(uint64(len(texts))))
	if len(texts) < minComments {
		texts = nil
		themes := planted.Everyday()
		for range generatedDocuments {
			texts = append(texts, themes.Text(rng, generatedWords))
		}
		about = fmt.Sprintf("generated from %d made-up themes, since no Go source tree was found", len(themes.Topics))
	}
	rng.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
	texts, storyAt := withStory(texts)
	return input{source: fromTexts(texts), about: about, storyAt: storyAt}, ctx.Err()
}

func fromTexts(texts []string) source {
	return func(_ context.Context, emit func(kafka.Message) error) error {
		for _, text := range texts {
			if err := emit(kafka.Message{Value: []byte(text)}); err != nil {
				return err
			}
		}
		return nil
	}
}

// fromFiles returns the records of files. One whose time is unreadable gets the
// time of the record before it, and the first such record is logged. The records are tallied
// here, since the daemon knows neither their lines nor why a file's row was bad.
func fromFiles(files *ingest.Files, parse ingest.ParseOptions, log zerolog.Logger, tally *fit.Tally) source {
	var (
		parser = ingest.NewParser(parse)
		doc    online.Document
		last   time.Time
		fault  string
	)
	return func(ctx context.Context, emit func(kafka.Message) error) error {
		return fit.Batches(ctx, files, func(b *ingest.Batch) error {
			for i := range b.Records {
				r := &b.Records[i]
				tally.Add(r, parser.Parse(&doc, r), func() string { return parser.Explain(r) })
				if !r.Time.IsZero() {
					last = r.Time
				} else if parse.TimeField != "" && fault == "" {
					fault = parser.ExplainTime(r)
					if fault != "" {
						log.Warn().Msg(view.Safe(fmt.Sprintf("some records have no readable time, first %s: %s", r.Place(), fault)))
					}
				}
				if err := emit(kafka.Message{Value: r.Portable(), Time: last}); err != nil {
					return err
				}
			}
			return nil
		})
	}
}
