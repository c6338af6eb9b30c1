package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/charset"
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
	m, err := message.Read(charset.NewReader(f))
	if err != nil {
		return m, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

func (c call) warnOfRejections(t fit.Tally) {
	log := c.logger()
	if t.Rejected > t.Accepted {
		log.Warn().Msgf("most records were rejected: %d of %d", t.Rejected, t.Consumed)
	}
	for _, line := range t.Rejections() {
		log.Warn().Msg(view.Safe(line))
	}
	if t.UnreadableTimes > 0 {
		log.Warn().Msgf("%d of %d documents have no readable time, first %s", t.UnreadableTimes, t.Accepted, view.Safe(t.TimeExample))
	}
	c.warnOfMissingIDs(t.IDs)
}

// logCounts says how many records were read, used and rejected, and why. Each command on files ends with it.
func (c call) logCounts(counts ingest.Counts, skippedFiles int) {
	var (
		log, reasons = c.logger(), zerolog.Dict()
		text         = fmt.Sprintf("records: %s read, %s used, %s rejected", view.Count(counts.Consumed), view.Count(counts.Accepted), view.Count(counts.Rejected))
		why          []string
	)
	for _, reason := range (fit.Tally{Counts: counts}).Commonest() {
		why = append(why, fmt.Sprintf("%s %s", view.Count(counts.Reasons[reason]), reason))
		reasons.Uint64(string(reason), counts.Reasons[reason])
	}
	if why != nil {
		text += " (" + strings.Join(why, ", ") + ")"
	}
	if skippedFiles > 0 {
		text += fmt.Sprintf("; files or sheets skipped: %d", skippedFiles)
	}
	event := log.Info()
	if !c.logsToConsole() { // A person has the same in the text.
		event.Uint64("read", counts.Consumed).Uint64("used", counts.Accepted).Uint64("rejected", counts.Rejected).Dict("reasons", reasons).Int("skipped_files", skippedFiles)
	}
	event.Msg(text)
}

func (c call) warnOfMissingIDs(t fit.IDTally) {
	if field, log := c.config.Parse.IDField, c.logger(); field != "" && t.Missing > 0 {
		log.Warn().Msgf("%d of %d records have no id in --id-field %q, first %s", t.Missing, t.Records, field, view.Safe(t.First))
	}
}

func (c call) openFiles(paths []string) (*ingest.Files, error) {
	o, log := c.config.Files, c.logger()
	o.Stdin, o.Warn = c.in, func(text string) { log.Warn().Msg(view.Safe(text)) }
	return ingest.OpenFiles(paths, o, c.config.Parse)
}

// modelAndFiles opens the arguments of a command that takes MODEL FILE...
func (c call) modelAndFiles() (message.Model, *ingest.Files, error) {
	model, err := readModel(c.args[0])
	if err != nil {
		return model, nil, err
	}
	c.config.Parse.TimeField = "" // These commands use no times, but may share a settings file with one that does.
	files, err := c.openFiles(c.args[1:])
	return model, files, err
}
