package snapshot

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// advance does what the daemon does in one update of a quiet stream.
func advance(t testing.TB, s *Snapshot, source planted.Source, count int) Update {
	folder, docs := s.Engine.NewFolder(), source.Documents(rand.New(rand.NewPCG(s.Seq, 2)), count, 10)
	for i := range docs {
		docs[i].Time = firstDay.Add(time.Duration(int(s.Engine.Documents())+i) * time.Minute)
	}
	folder.Fold(docs)
	var delta bytes.Buffer
	check(errors.Join(folder.Cut().Save(&delta), s.Engine.Adopt(delta.Bytes())))
	s.Seq, s.Solved, s.SolvedDocuments = s.Seq+1, firstDay.Add(time.Duration(s.Seq)*time.Second), s.Engine.Documents()
	s.History = s.History.With(s.Solved, must(s.Engine.Solve(t.Context())))
	return Update{Deltas: [][]byte{delta.Bytes()}, Solved: true}
}

// journaled is a state, the snapshot that it began with, and the records since. Its stream
// outgrows the sample, has both kinds of solve, and brings a new theme from record newThemeAt on.
type journaled struct {
	*Snapshot
	data    []byte
	records [][]byte
}

const newThemeAt = 3

func newJournaled(t testing.TB, o online.Options) journaled {
	j := journaled{Snapshot: &Snapshot{Engine: must(online.New(o))}}
	advance(t, j.Snapshot, themes, 900)
	j.data = encoded(t, j.Snapshot)
	for i, count := range []int{200, 5, 200, 150, 5, 100} {
		source := themes
		if i >= newThemeAt {
			source.Topics = append(slices.Clone(themes.Topics), planted.Numbered(7000, 20))
		}
		j.records = append(j.records, must(j.Record(advance(t, j.Snapshot, source, count))))
	}
	return j
}

var journalOptions = online.Options{Topics: 4, Sample: 600, Workers: 1}

func (j journaled) recover(t testing.TB, records []byte) (*Snapshot, error) {
	s, flaw, err := Recover(t.Context(), j.data, records, online.Options{Workers: 3})
	check(err)
	return s, flaw
}

func TestAReplayGivesTheSameBytes(t *testing.T) {
	for _, halfLife := range []online.HalfLife{{}, {Documents: 500}, {Time: 8 * time.Hour}} {
		o := journalOptions
		o.HalfLife = halfLife
		j := newJournaled(t, o)
		if j.Engine.Rebases() < 2 || len(j.History.Changes) == 0 {
			t.Fatalf("the stream gave %d bases and %d events", j.Engine.Rebases(), len(j.History.Changes))
		}
		s, flaw := j.recover(t, slices.Concat(j.records[:2]...))
		check(errors.Join(flaw, s.Replay(t.Context(), slices.Concat(j.records[2:]...))))
		if !bytes.Equal(encoded(t, s), encoded(t, j.Snapshot)) {
			t.Errorf("half-life %v: the replayed state differs", halfLife)
		}

		o.Topics++
		s, flaw, err := Recover(t.Context(), j.data, slices.Concat(j.records...), o)
		check(errors.Join(flaw, err))
		if !s.Engine.Outdated() || s.Seq != j.Seq || digestsOf(s.Engine) != digestsOf(j.Engine) {
			t.Errorf("half-life %v: new options have changed the model, or have not been taken", halfLife)
		}
	}
}

func TestATornRecordIsDroppedAndDamageIsNoticed(t *testing.T) {
	j := newJournaled(t, journalOptions)
	h, _, err := split(j.data)
	check(err)
	data, first := slices.Concat(j.records[0], j.records[1]), len(j.records[0])
	for at := first; at < len(data); at++ {
		if got := parseJournal(data[:at], h); got.damage != nil || len(got.records) != 1 {
			t.Fatalf("cut at %d: %d records, and %v", at, len(got.records), got.damage)
		}
		data[at] ^= 1
		if got := parseJournal(data, h); !errors.Is(got.damage, ErrDamaged) || len(got.records) != 1 || got.used.seq < h.Seq+2 {
			t.Fatalf("flipped at %d: %d records, seq %d, and %v", at, len(got.records), got.used.seq, got.damage)
		}
		data[at] ^= 1
	}
	if got := parseJournal(slices.Concat(j.records[0], j.records[2]), h); got.damage == nil {
		t.Error("a missing record is not noticed")
	}
}

func TestAFlawedJournalReusesNoSeqOrID(t *testing.T) {
	j := newJournaled(t, journalOptions)
	h, _, err := split(j.data)
	check(err)
	flip := func(at int) func([]byte, record) []byte {
		return func(data []byte, _ record) []byte {
			data[at] ^= 1
			return data
		}
	}
	edit := func(change func(*record)) func([]byte, record) []byte {
		return func(_ []byte, r record) []byte {
			change(&r)
			return must(r.encode())
		}
	}
	const before, all = 1105, 1560 // documents before the changed record, and in the whole stream
	for name, c := range map[string]struct {
		change            func([]byte, record) []byte
		want              error
		documents, solved uint64
	}{
		"a damaged frame":     {flip(9), ErrDamaged, before, before},
		"a damaged body":      {flip(200), ErrDamaged, before, before},
		"an unreadable delta": {edit(func(r *record) { r.Deltas = [][]byte{{9}} }), ErrDamaged, before, before},
		"other rounding":      {edit(func(r *record) { r.Digests.Model++ }), errOtherModel, all, all},
		"other ids":           {edit(func(r *record) { r.Digests.IDs++ }), errOtherIDs, all, before},
	} {
		records := slices.Clone(j.records)
		records[2] = c.change(slices.Clone(records[2]), parseJournal(slices.Concat(records...), h).records[2])
		s, flaw := j.recover(t, slices.Concat(records...))
		if !errors.Is(flaw, c.want) || s.Engine.Documents() != c.documents || s.SolvedDocuments != c.solved {
			t.Errorf("%s: %d documents, %d solved, and the flaw %v", name, s.Engine.Documents(), s.SolvedDocuments, flaw)
		}
		if s.Seq <= j.Seq || s.Engine.NextID() < j.Engine.NextID() {
			t.Errorf("%s: seq %d and next id %d, after %d and %d", name, s.Seq, s.Engine.NextID(), j.Seq, j.Engine.NextID())
		}
		if must(Decode(j.data, online.Options{})).Replay(t.Context(), slices.Concat(records...)) == nil {
			t.Errorf("%s: Replay accepts it", name)
		}
	}
}

func TestAFolderReplaysItsJournal(t *testing.T) {
	for _, damaged := range []string{"nothing", "journal", "snapshot"} {
		dir, s := t.TempDir(), example(t)
		f := must(Open(dir, 3))
		if _, err := f.Append(s, Update{}); err == nil {
			t.Error("a record can come before a snapshot")
		}
		must(f.Save(s))
		must(f.Save(s))
		for range 3 {
			must(f.Append(s, advance(t, s, themes, 20)))
		}
		check(f.Close())
		path := must(List(dir))[0].Path
		if h := must(ReadHeader(path)); h.Seq != s.Seq || !bytes.Equal(encoded(t, must(Read(path, options))), encoded(t, s)) {
			t.Fatalf("reading gives seq %d, or another state", h.Seq)
		}
		if file := map[string]string{"journal": journalOf(path), "snapshot": path}[damaged]; file != "" {
			data := must(os.ReadFile(file))
			data[len(data)/2] ^= 1
			check(os.WriteFile(file, data, 0o600))
			if _, err := Read(path, options); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), path) {
				t.Errorf("with a damaged %s, Read gives %v", damaged, err)
			}
		}

		f, reports := must(Open(dir, 3)), 0
		got := must(f.Newest(options, func(error) { reports++ }))
		check(f.Close())
		if got.Seq != s.Seq+uint64(reports) || (reports == 0) != (damaged == "nothing") {
			t.Errorf("with %s damaged: seq %d after %d, and %d reports", damaged, got.Seq, s.Seq, reports)
		}
		if newest := must(List(dir))[0]; newest.Seq != got.Seq || newest.Path == path {
			t.Errorf("with %s damaged, the result is not saved whole: %s", damaged, names(t, dir))
		}
	}
}

// The fixture continues v3.snap. Another processor may round differently, which is a flaw but no damage.
func TestTheJournalFixtureOpens(t *testing.T) {
	const path = "testdata/v3.journal"
	data := must(os.ReadFile("testdata/v3.snap"))
	if *update {
		s := must(Decode(data, online.Options{}))
		check(os.WriteFile(path, slices.Concat(must(s.Record(advance(t, s, themes, 10))), must(s.Record(advance(t, s, themes, 10)))), 0o600))
	}
	s, flaw, err := Recover(t.Context(), data, must(os.ReadFile(path)), options)
	check(err)
	if errors.Is(flaw, ErrDamaged) || s.Engine.Documents() != 320 || s.Seq < header().Seq+2 || !reflect.DeepEqual(s.Positions, header().Positions) {
		t.Errorf("there are %d documents, the header %+v and the flaw %v", s.Engine.Documents(), s.Header, flaw)
	}
}

// FuzzJournal reads its input as a journal, and as a delta in a record whose checksums are valid.
func FuzzJournal(f *testing.F) {
	s := &Snapshot{Engine: must(online.New(online.Options{Topics: 1, Sketches: 1}))}
	grow(f, s.Engine, 1, 2)
	data, u := encoded(f, s), advance(f, s, themes, 2)
	f.Add(must(s.Record(u)))
	f.Add(u.Deltas[0])
	f.Fuzz(func(t *testing.T, input []byte) {
		wrapped := record{frame: frame{After: time.Time{}.UnixNano()}, Update: Update{Deltas: [][]byte{input}}}
		for _, records := range [][]byte{input, must(wrapped.encode())} {
			if _, _, err := Recover(t.Context(), data, records, online.Options{}); err != nil {
				t.Errorf("a journal has made its snapshot unreadable: %v", err)
			}
		}
	})
}

// On a busy stream every update is a whole snapshot, so no journal says which ids it gave.
func TestGoingBackToAnOlderSnapshotReusesNoID(t *testing.T) {
	for _, c := range []struct{ damaged, restored bool }{{true, false}, {false, true}, {true, true}} {
		dir, s, source := t.TempDir(), &Snapshot{Engine: must(online.New(journalOptions))}, themes
		f := must(Open(dir, 3))
		advance(t, s, source, 900)
		must(f.Save(s))
		older := must(Decode(encoded(t, s), journalOptions))
		source.Topics = append(slices.Clone(themes.Topics), planted.Numbered(7000, 20))
		advance(t, s, source, 500)
		must(f.Save(s))
		check(f.Close())
		if s.Engine.NextID() == older.Engine.NextID() {
			t.Fatal("the new theme has no id")
		}
		if c.damaged {
			check(os.Truncate(must(List(dir))[0].Path, 100))
		}
		f = must(Open(dir, 3))
		if c.restored {
			check(f.Restore(older))
		}
		got := must(f.Newest(journalOptions, func(error) {}))
		check(f.Close())
		if next := got.Engine.NextID(); got.Engine.Documents() != 900 || next < s.Engine.NextID() || !c.damaged && next > s.Engine.NextID() {
			t.Errorf("%+v: %d documents, and the next id is %d after %d", c, got.Engine.Documents(), next, s.Engine.NextID())
		}
	}
}
