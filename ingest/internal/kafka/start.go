package kafka

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/twmb/franz-go/pkg/kerr"
)

// A cursor has one of these for its offset until its leader has said where to begin.
const (
	// atChosenStart is where the options say. It is stored like any position, so that
	// after a restart the partition is not taken for a new one, and read from its start.
	atChosenStart = -1
	atLogStart    = -2
)

// addCursors gives a topic's new partitions their cursors, and sends their positions
// in one batch. One whose leader does not answer is left for its fetcher to place.
func (r *reader) addCursors(ctx context.Context, topic topicLayout) error {
	start := int64(atLogStart)
	if !r.known[topic.name] && (r.options.StartLatest || !r.options.StartAt.IsZero()) {
		start = atChosenStart
	}
	sink, silent := r.newSink(), map[broker]bool{}
	for _, name := range slices.SortedFunc(maps.Keys(topic.leaders), Partition.Compare) {
		if r.cursors[name] != nil {
			continue
		}
		c := &cursor{Position: Position{Partition: name, Next: start}, leader: topic.leaders[name]}
		r.cursors[name], r.known[topic.name] = c, true
		if c.leader.exists() && !silent[c.leader.broker] {
			err := r.place(ctx, c)
			c.checked, silent[c.leader.broker] = err == nil, err != nil && !errors.As(err, new(*kerr.Error))
		}
		if c.Next != atLogStart {
			sink.AddPosition(c.Position)
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return sink.Flush()
}

// place finds the offset at which a new cursor begins.
func (c *Consumer) place(ctx context.Context, p *cursor) error {
	when := int64(startOfLog)
	if p.Next == atChosenStart && c.options.StartLatest {
		when = endOfLog
	} else if p.Next == atChosenStart && !c.options.StartAt.IsZero() {
		when = max(0, c.options.StartAt.UnixMilli())
	}
	// The end is asked for first, so that no record slips in between the two answers.
	end, err := c.client.offsetAt(ctx, p, endOfLog)
	if err != nil {
		return err
	}
	next, err := c.client.offsetAt(ctx, p, when)
	if err != nil {
		return err
	}
	if next < 0 { // No record is as late as the start time.
		next = end
	}
	p.Next = next
	return nil
}
