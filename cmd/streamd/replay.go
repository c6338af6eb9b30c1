package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/replay"
	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/page"
)

type replayCommand struct {
	step, out, report string
	allEvents         bool
}

func replayFlags(flags *pflag.FlagSet) action {
	f := new(replayCommand)
	flags.StringVar(&f.step, "step", "1d", "update the model after each `SPAN` of record time (6h, 1d, 2w), or number of documents (500)")
	flags.StringVar(&f.out, "out", "", "write each step's model and events to `FILE` as JSON Lines; - is standard output")
	flags.StringVar(&f.report, "report", "", "write a page that shows the topics over time to `FILE`, as HTML")
	flags.BoolVar(&f.allEvents, "all-events", false, "also print the faded and retired events")
	return f.run
}

// options checks the command's flags, and combines them with the settings.
func (f *replayCommand) options(c call) (replay.Options, error) {
	step, err := replay.ParseStep(f.step)
	if err != nil {
		return replay.Options{}, usage(fmt.Sprintf("--step is %q: %v", f.step, err))
	}
	if f.out != "" && filepath.Clean(f.out) == filepath.Clean(f.report) {
		return replay.Options{}, usage(fmt.Sprintf("--out and --report are both %s: give each its own file", f.out))
	}
	o := replay.Options{Model: c.config.Model, Parse: c.config.Parse, Step: step, TopWords: c.config.TopWords, Pins: c.config.Pins}
	return o, cmp.Or(checkOutput("out", f.out, c.args), checkOutput("report", f.report, c.args))
}

func (f *replayCommand) run(ctx context.Context, c call) error {
	o, err := f.options(c)
	if err != nil {
		return err
	}
	started, log := time.Now(), c.logger()
	files, err := c.openFiles(c.args)
	if err != nil {
		return err
	}
	input, err := c.readSorted(ctx, files, o)
	if err != nil {
		return err
	}
	defer input.Close()
	defer c.logCounts(input.Counts(), files.Skipped())
	player, err := replay.NewPlayer(input)
	if err != nil {
		return err
	}
	screen := c.out
	if f.out == "-" || f.report == "-" {
		screen = io.Discard
	}
	zone := o.Parse.Location()
	history, report := view.NewHistory(screen, zone, o.Step.WholeDays()), page.NewTimeline(zone, o.Step.WholeDays())
	history.AllEvents = f.allEvents
	bar := c.startProgress("replaying", false, player.Progress)
	err = f.play(ctx, c, player, func(s message.Step) error {
		if f.report != "" {
			if err := report.Add(s); err != nil {
				return fmt.Errorf("--report: %w", err)
			}
		}
		if len(s.Events) == 0 {
			return nil
		}
		return bar.hide(func() error { return history.Add(s) })
	})
	bar.stop()
	if err != nil {
		return err
	}
	if f.report != "" {
		if err := c.writeOutput(f.report, report.Write); err != nil {
			return fmt.Errorf("--report: %w", err)
		}
	}
	if player.Stale > 0 {
		log.Warn().Err(player.Failure).Msgf("the solve failed at %d steps, which repeat the topics of the step before", player.Stale)
	}
	if warning := message.IdleHalfLife(o.Model.HalfLife, player.Engine().Decay(), player.Last.Documents); warning != "" {
		log.Warn().Msg(warning)
	}
	c.explainTopics(player.Engine())
	log.Info().Uint64("steps", player.Last.Seq).Uint64("documents", player.Last.Documents).Uint64("rejected", input.Tally.Rejected).
		Uint64("undated", input.Undated).Str("took", time.Since(started).Round(time.Millisecond).String()).Msg("replayed")
	return history.End(player.Last.Model, input.Tally.Rejected, input.Undated)
}

// readSorted reads the command's files, and warns of the records that are left out.
func (c call) readSorted(ctx context.Context, files *ingest.Files, o replay.Options) (*replay.Input, error) {
	stop := c.progress("reading", true, files.Progress)
	input, err := replay.Read(ctx, files, o)
	stop()
	if err != nil {
		return nil, err
	}
	c.warnOfRejections(input.Tally)
	return input, nil
}

// play passes each step to show, and writes it to the timeline if one was asked for.
func (f *replayCommand) play(ctx context.Context, c call, player *replay.Player, show func(message.Step) error) error {
	if f.out == "" {
		return player.Run(ctx, show)
	}
	return c.writeOutput(f.out, func(w io.Writer) error {
		lines := json.NewEncoder(w)
		return player.Run(ctx, func(s message.Step) error {
			if err := lines.Encode(s); err != nil {
				return fmt.Errorf("--out: %w", err)
			}
			return show(s)
		})
	})
}
