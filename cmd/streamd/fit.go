package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/cmd/streamd/internal/heap"
	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/page"
	"github.com/streamd/streamd/online"
)

type fitCommand struct{ out, report string }

func fitFlags(flags *pflag.FlagSet) action {
	f := new(fitCommand)
	flags.StringVar(&f.out, "out", "", "write the whole model to `FILE` as JSON; - is standard output")
	flags.StringVar(&f.report, "report", "", "write a page that shows the topics to `FILE`, as HTML")
	return f.run
}

func (f *fitCommand) run(ctx context.Context, c call) error {
	if err := cmp.Or(checkOutput("out", f.out, c.args), checkOutput("report", f.report, c.args)); err != nil {
		return err
	}
	collectGarbageAt(fitGCPercent)
	heap.WantHugePages() // only fit asks: the daemon reuses its memory, and would gain nothing
	started, log := time.Now(), c.logger()
	files, err := c.openFiles(c.args)
	if err != nil {
		return err
	}
	stop := c.progress("reading", true, files.Progress)
	driver, tally, err := fit.Read(ctx, files, c.config.Model, c.config.Parse, c.config.Pins)
	stop()
	if err != nil {
		return err
	}
	c.warnOfRejections(tally)
	defer c.logCounts(tally.Counts, files.Skipped())
	stop = c.progress("solving", false, unknownLength)
	solved, err := driver.Update(ctx)
	stop()
	if err != nil {
		return err
	}
	c.explainTopics(driver.Engine())
	if idle := message.IdleHalfLife(c.config.Model.HalfLife, driver.Engine().Decay(), tally.Accepted); idle != "" {
		log.Warn().Msg(idle)
	}

	model := message.Model{
		Stamp: message.Stamp{Schema: message.Schema, Seq: 1}, RecordTime: solved.RecordTime.UTC(), Documents: tally.Accepted,
		Preprocessing: solved.Preprocessing, Groups: solved.Groups, Topics: solved.Topics,
	}
	if f.out != "" {
		if err := c.writeOutput(f.out, model.Write); err != nil {
			return fmt.Errorf("--out: %w", err)
		}
	}
	if f.report != "" {
		if err := c.writeOutput(f.report, func(w io.Writer) error { return page.Report(w, model) }); err != nil {
			return fmt.Errorf("--report: %w", err)
		}
	}
	log.Info().Uint64("accepted", tally.Accepted).Uint64("rejected", tally.Rejected).
		Str("took", time.Since(started).Round(time.Millisecond).String()).Msg("fitted")
	if f.out == "-" || f.report == "-" {
		return nil
	}
	width, _ := view.Size(c.out)
	return c.print(append([]string{view.Summary(model, tally.Rejected)}, view.Table(model.Topics, width)...)...)
}

// explainTopics logs why an engine's model has its number of topics, unless that is the number asked for.
func (c call) explainTopics(e *online.Engine) {
	log, o, m := c.logger(), e.Options(), e.Model()
	switch {
	case m == nil:
	case o.AutoTopics:
		log.Info().Int("topics", e.Choice().Topics).Msg(message.Chosen(e.Choice()))
	case len(m.Topics) < o.Topics:
		log.Warn().Msg(message.FewerThemes(len(m.Topics), o.Topics))
	}
}
