package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/export"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

func exportFlags(flags *pflag.FlagSet) action {
	format := flags.String("format", "csv", "csv (the topics' words), groups (CSV of their groups), tree (an outline) or pyldavis")
	top := flags.Int("top-words", 20, "words of each topic in the CSV; 0 is all")
	out := flags.String("out", "-", "write to `FILE`; - is standard output")
	return func(_ context.Context, c call) error {
		write := map[string]func(io.Writer, message.Model) error{"csv": export.CSV, "groups": export.Groups, "tree": export.Tree, "pyldavis": export.PyLDAvis}[*format]
		if write == nil || *top < 0 {
			return usage(fmt.Sprintf("--format is %q and --top-words %d: want csv, groups, tree or pyldavis, and 0 or more", *format, *top))
		}
		if err := checkOutput("out", *out, c.args); err != nil {
			return err
		}
		model, err := readModel(c.args[0])
		if err != nil {
			return err
		}
		if *format == "csv" && *top > 0 {
			model = model.Top(*top)
		}
		if (*format == "groups" || *format == "tree") && model.Groups == nil { // Older files have none, nor have other tools'.
			model.Groups = online.NewGroups(model.Topics)
		}
		return c.writeOutput(*out, func(w io.Writer) error { return write(w, model) })
	}
}
