package snapshot

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/streamd/streamd/online"
)

// A replay fails with errOtherModel if only the numbers differ, and with errOtherIDs if an id may mean something else.
var (
	errOtherModel = errors.New("replaying the journal gives another model than was published, as it can on another processor or version")
	errOtherIDs   = fmt.Errorf("%w, with other ids", errOtherModel)
)

// Replay applies further journal records to s. It fails unless they give exactly the
// state that wrote them, and s must then be discarded.
func (s *Snapshot) Replay(ctx context.Context, records []byte) error {
	j := parseJournal(records, s.Header)
	for _, r := range j.records {
		if err := s.apply(ctx, r); err != nil {
			return err
		}
	}
	return j.damage
}

// apply repeats an update. After errOtherModel itself, s is whole and can go on.
func (s *Snapshot) apply(ctx context.Context, r record) error {
	for _, delta := range r.Deltas {
		if err := s.Engine.Adopt(delta); err != nil {
			return fmt.Errorf("%w in the journal's record of seq %d: %w", ErrDamaged, r.Seq, err)
		}
	}
	r.header.History = s.History
	s.Header = r.header
	if !r.Solved {
		return nil
	}
	model, err := s.Engine.Solve(ctx)
	if err != nil {
		return fmt.Errorf("replaying the journal's record of seq %d: %w", r.Seq, err)
	}
	s.History = s.History.With(s.Solved, model)
	switch d := digestsOf(s.Engine); {
	case d.IDs != r.Digests.IDs:
		return errOtherIDs
	case d.Model != r.Digests.Model:
		return errOtherModel
	}
	return nil
}

// Recover is [Decode] for a snapshot and the records of its journal.
//
// If the journal is damaged, or does not give the model that was published, Recover returns
// what it can rebuild, and flaw says why that is not all. Such a state has a Seq and a next id
// above any that the journal may have used. Save it whole before publishing its model.
func Recover(ctx context.Context, data, records []byte, o online.Options) (s *Snapshot, flaw, err error) {
	if len(records) == 0 {
		s, err = Decode(data, o)
		return s, nil, err
	}
	h, _, err := split(data)
	if err != nil {
		return nil, nil, err
	}
	j := parseJournal(records, h)
	// A failed step leaves the engine unusable, so each new try does less from that record on.
	solvable, readable := len(j.records), len(j.records)
	for {
		s, err = Decode(data, online.Options{Workers: o.Workers})
		if err != nil {
			return nil, nil, err
		}
		at, problem := s.applyAll(ctx, j.records[:readable], solvable)
		if ctx.Err() != nil {
			return nil, nil, ctx.Err()
		}
		flaw = cmp.Or(flaw, problem)
		if at == readable {
			break
		}
		if errors.Is(problem, ErrDamaged) {
			readable, flaw = at, problem
		}
		solvable = min(solvable, at)
	}
	flaw = cmp.Or(j.damage, flaw)
	if flaw != nil {
		s.skip(j.used.and(used{seq: s.Seq}))
	}
	return s, flaw, s.setOptions(o)
}

// applyAll applies records, and returns how many succeeded. From the index solvable on, it only merges their documents.
func (s *Snapshot) applyAll(ctx context.Context, records []record, solvable int) (applied int, problem error) {
	for i, r := range records {
		if i >= solvable {
			r.Solved, r.header.Solved, r.header.SolvedDocuments = false, s.Solved, s.SolvedDocuments
		}
		err := s.apply(ctx, r)
		if err != nil && (errors.Is(err, errOtherIDs) || !errors.Is(err, errOtherModel)) {
			return i, err
		}
		problem = cmp.Or(problem, err)
	}
	return len(records), problem
}

// setOptions carries the engine over to o, unless o is zero. A journal must be replayed under the options that wrote it.
func (s *Snapshot) setOptions(o online.Options) error {
	if o.Topics == 0 {
		return nil
	}
	wanted, err := online.New(o)
	if err != nil || wanted.Options() == s.Engine.Options() {
		return err
	}
	var state bytes.Buffer
	if err := s.Engine.Save(&state); err != nil {
		return err
	}
	s.Engine, err = online.Load(state.Bytes(), o)
	return err
}
