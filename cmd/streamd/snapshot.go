package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/pflag"

	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/internal/daemon/cluster"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// inspectedWords is how many words of each topic inspect prints: enough to recognise the topic.
const inspectedWords = 5

func listSnapshots(_ context.Context, c call) error {
	entries, err := snapshot.List(c.config.DataDir)
	if err != nil {
		return fmt.Errorf("--data-dir: %w", err)
	}
	w := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "FILE\tSEQ\tWRITTEN\tCONSUMED\tBYTES\tSTATE")
	for _, e := range entries {
		info, err := os.Stat(e.Path)
		if err != nil {
			continue // a running daemon has just removed it
		}
		seq, written, consumed, state := e.Seq, info.ModTime(), "-", "ok"
		switch s, err := snapshot.ReadHeader(e.Path); {
		case errors.Is(err, snapshot.ErrNewer):
			state = "newer version"
		case errors.Is(err, snapshot.ErrDamaged):
			state = "damaged"
		case err != nil:
			state = "unreadable"
		default:
			seq, written, consumed = s.Seq, s.Written, fmt.Sprint(s.Documents.Consumed)
		}
		fmt.Fprintf(w, "%s\t%d\t%s\t%s\t%d\t%s\n", view.Safe(e.Path), seq, written.UTC().Format(time.RFC3339), consumed, info.Size(), state)
	}
	return w.Flush()
}

// snapshotPaths resolves each argument as a path, or else as a name in the data folder.
// Without arguments it returns the folder's snapshots, newest first.
func (c call) snapshotPaths() ([]string, error) {
	paths := slices.Clone(c.args)
	for i, path := range paths {
		inFolder := filepath.Join(c.config.DataDir, path)
		if _, err := os.Stat(path); err != nil {
			if _, err := os.Stat(inFolder); err == nil {
				paths[i] = inFolder
			}
		}
	}
	if len(paths) > 0 {
		return paths, nil
	}
	entries, err := snapshot.List(c.config.DataDir)
	if err != nil {
		return nil, fmt.Errorf("--data-dir: %w", err)
	}
	for _, e := range entries {
		if !e.SetAside {
			paths = append(paths, e.Path)
		}
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("--data-dir: %s holds no snapshot", c.config.DataDir)
	}
	return paths, nil
}

func (c call) readSnapshot() (*snapshot.Snapshot, string, error) {
	paths, err := c.snapshotPaths()
	if err != nil {
		return nil, "", err
	}
	s, err := snapshot.Read(paths[0], online.Options{})
	return s, paths[0], err
}

func inspectSnapshot(_ context.Context, c call) error {
	s, path, err := c.readSnapshot()
	if err != nil {
		return err
	}
	report := struct {
		File string `json:"file"`
		snapshot.Header
		TopicsAsked int            `json:"topics_asked"`
		Rebases     uint64         `json:"rebases"`
		Topics      []online.Topic `json:"topics"`
		Emerging    []online.Topic `json:"emerging"`
	}{path, s.Header, cmp.Or(s.Engine.Choice().Topics, s.Engine.Options().Topics), s.Engine.Rebases(), []online.Topic{}, []online.Topic{}}
	if s.Engine.Model() != nil {
		model := message.Of(s).Top(inspectedWords)
		report.Topics, report.Emerging = model.Topics, model.Emerging
	}
	encoder := json.NewEncoder(c.out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(report)
}

func verifySnapshots(_ context.Context, c call) error {
	paths, err := c.snapshotPaths()
	if err != nil {
		return err
	}
	var problems []error
	for _, path := range paths {
		_, err := snapshot.Read(path, online.Options{})
		if err == nil {
			err = c.print(view.Safe(path) + ": ok")
		}
		problems = append(problems, err)
	}
	return errors.Join(problems...)
}

func restoreFlags(flags *pflag.FlagSet) action {
	forget := flags.Bool("forget-offsets", false, "keep the model but not the Kafka positions, to go on with another topic or cluster")
	return func(_ context.Context, c call) error {
		s, path, err := c.readSnapshot()
		if err != nil {
			return err
		}
		folder, err := snapshot.Open(c.config.DataDir, 0)
		if err != nil {
			return fmt.Errorf("--data-dir: %w", err)
		}
		if *forget {
			s.KafkaTopics, s.Positions = nil, nil
		}
		if err := errors.Join(folder.Restore(s), folder.Close()); err != nil {
			return err
		}
		return c.print(fmt.Sprintf("restored %s into %s as seq %d; the next start goes on after its %s records",
			view.Safe(path), c.config.DataDir, s.Seq, view.Count(s.Documents.Consumed)))
	}
}

func pullSnapshot(ctx context.Context, c call) error {
	n := c.config.NATS
	options, err := n.Options()
	if err != nil {
		return usageError{err}
	}
	conn, err := nats.Connect(n.URL, options...)
	if err != nil {
		return fmt.Errorf("NATS at %s: %w", n.Address(), err)
	}
	defer conn.Close()
	store, err := cluster.Open(ctx, conn, n.Prefix, publish.Placement{Domain: n.Domain}, false)
	if err != nil {
		return fmt.Errorf("found no cluster with --nats-prefix %s: %w", n.Prefix, err)
	}
	data, err := store.Pull(ctx)
	if err != nil {
		return err
	}
	return c.writeOutput(c.args[0], func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
