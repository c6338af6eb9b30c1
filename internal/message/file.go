package message

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online"
)

const (
	// topicsPerWorker is how many topics Write encodes at once for each worker. More balance the
	// load better, and hold more JSON in memory.
	topicsPerWorker = 4
	// sumTolerance is how far from one a topic's probabilities may sum without being rescaled. It
	// must exceed the rounding error of a model that streamd wrote.
	sumTolerance = 1e-4
)

// Write encodes m as one line of JSON. It encodes a few topics at a time, because whole
// distributions are large.
func (m Model) Write(w io.Writer) error {
	topics := m.Topics
	m.Topics = []online.Topic{}
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	data = bytes.TrimSuffix(data, []byte("]}"))
	workers := par.Workers(0)
	encoded, errs := make([][]byte, topicsPerWorker*workers.Count()), make([]error, topicsPerWorker*workers.Count())
	for group := range slices.Chunk(topics, len(encoded)) {
		workers.For(len(group), 1, func(_, i, _ int) { encoded[i], errs[i] = json.Marshal(group[i]) })
		if err := errors.Join(errs...); err != nil {
			return err
		}
		for _, topic := range encoded[:len(group)] {
			if _, err := w.Write(append(data, topic...)); err != nil {
				return err
			}
			data = append(data[:0], ',')
		}
	}
	data = bytes.TrimSuffix(data, []byte(","))
	_, err = w.Write(append(data, "]}\n"...))
	return err
}

// MaxTableCells limits a table of each word's probability in each topic to 1 GiB of float32.
// A higher limit admits larger models, and lets a small file claim more memory and time.
const MaxTableCells = 1 << 28

// CheckTable returns an error if m is too large for a table of all its words by all its topics.
func (m Model) CheckTable() error {
	var distinct words.Table
	for _, t := range m.Topics {
		for _, w := range t.Words {
			distinct.Add([]byte(w.Word))
		}
		if distinct.Len() > MaxTableCells/len(m.Topics) {
			return fmt.Errorf("this command needs a table of topics × distinct words, and the model's %d topics have over %d words, which passes the limit of %d cells: "+
				"use a model with fewer topics or a smaller --vocabulary", len(m.Topics), MaxTableCells/len(m.Topics), MaxTableCells)
		}
	}
	return nil
}

// Read decodes a model, checks that its topics are distributions, and normalises each to sum to one.
func Read(r io.Reader) (m Model, err error) {
	m, err = decodeModel(r)
	if err != nil {
		return m, fmt.Errorf("want a model from fit --out or /v1/model, or a snapshot: %w", err)
	}
	if m.Schema > Schema || len(m.Topics) == 0 {
		return m, fmt.Errorf("want a model of schema %d with 1 to %d topics; this has schema %d and %d topics", Schema, online.MaxTopics, m.Schema, len(m.Topics))
	}
	// Other tools' models have no ids or shares.
	numbered := slices.ContainsFunc(m.Topics, func(t online.Topic) bool { return t.ID != 0 })
	shared := slices.ContainsFunc(m.Topics, func(t online.Topic) bool { return t.Share > 0 })
	for i := range m.Topics {
		t := &m.Topics[i]
		if !numbered {
			t.ID = i
		}
		if !shared {
			t.Share = 1 / float64(len(m.Topics))
		}
		if err := normalise(t); err != nil || slices.ContainsFunc(m.Topics[:i], func(u online.Topic) bool { return u.ID == t.ID }) {
			return m, fmt.Errorf("topic %d: %w", t.ID, cmp.Or(err, errors.New("its id occurs twice")))
		}
	}
	return m, nil
}

func normalise(t *online.Topic) error {
	t.Words = slices.DeleteFunc(t.Words, func(w online.Word) bool { return w.P == 0 })
	slices.SortStableFunc(t.Words, func(a, b online.Word) int { return cmp.Compare(b.P, a.P) })
	if len(t.Words) == 0 || t.Words[len(t.Words)-1].P < 0 || t.Share < 0 {
		return errors.New("it has no words, or a negative probability")
	}
	var total float64
	for _, w := range t.Words {
		total += float64(w.P)
	}
	// A sum that differs from one only by rounding is left alone, so that a file gives the same
	// inferences as its daemon.
	for i := 0; i < len(t.Words) && math.Abs(total-1) > sumTolerance; i++ {
		t.Words[i].P = float32(float64(t.Words[i].P) / total)
	}
	return nil
}
